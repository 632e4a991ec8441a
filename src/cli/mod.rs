//! The commands.

mod check;
mod demo;
mod doctor;
mod export;
mod health;
mod open;
mod page;
mod patch;
mod run;
mod signals;

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::{Args, CommandFactory, Parser, Subcommand};

use self::signals::Signals;
use crate::config::file::ConfigText;
use crate::config::{Config, DEFAULT_HTTP};
use crate::host::log;

/// A failure, as the text to show on standard error.
type CommandResult = Result<(), String>;

#[derive(Parser)]
#[command(name = "ledgate", version, about)]
struct Cli {
    #[command(subcommand)]
    command: CliCommand,
    /// The form of the log, which goes to standard error
    #[arg(long, global = true, env = "LEDGATE_LOG_FORMAT", default_value = "text")]
    log_format: log::LogFormat,
    /// The least serious messages to log: error, warn or info
    #[arg(long, global = true, env = "LEDGATE_LOG_LEVEL", default_value = "info")]
    log_level: tracing::Level,
}

fn page_address(text: &str) -> Result<SocketAddr, &'static str> {
    let address = text.parse().or_else(|_| text.parse().map(|ip| SocketAddr::new(ip, 8080)));
    address.map_err(|_| "use an IP address such as 0.0.0.0, with or without a port")
}

#[derive(Args)]
struct ConfigFile {
    /// The configuration file
    #[arg(long = "config", short = 'c', env = "LEDGATE_CONFIG", value_name = "FILE")]
    path: PathBuf,
}

#[derive(Subcommand)]
enum CliCommand {
    /// Run the gateway
    Run {
        #[command(flatten)]
        config: ConfigFile,
        /// If there has never been a file, create an empty rig whose page listens on this address.
        /// If the file cannot be used, run its last good version
        #[arg(long, value_name = "ADDRESS[:PORT]", value_parser = page_address)]
        #[arg(num_args = 0..=1, default_missing_value = DEFAULT_HTTP)]
        init: Option<SocketAddr>,
        /// The file with the admin password [default: admin-password beside the configuration]
        #[arg(long, env = "LEDGATE_ADMIN_PASSWORD_FILE", value_name = "FILE")]
        password_file: Option<PathBuf>,
    },
    /// Run a simulated rig, lit by a built-in console
    Demo {
        /// Where to listen; 0.0.0.0 lets other hosts in. A port is the page's
        #[arg(long, value_name = "ADDRESS[:PORT]", default_value = "127.0.0.1")]
        listen: demo::ListenArgument,
    },
    /// Validate a configuration, and print each bus's worst-case timing; opens no device
    Check(ConfigFile),
    /// Check this host against a configuration, and say what to change
    Doctor(ConfigFile),
    /// Ask a running gateway whether every bus and chip works
    Health(ConfigFile),
    /// Import the patch table from CSV, or export it
    #[command(subcommand)]
    Patch(PatchCommand),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Subcommand)]
enum PatchCommand {
    /// Replace the patch table with a CSV file's rows
    Import {
        csv: PathBuf,
        #[command(flatten)]
        config: ConfigFile,
        /// Print the table as export would, and save nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Write the patch for a spreadsheet, a programmer or a console
    Export {
        #[command(flatten)]
        config: ConfigFile,
        #[arg(long, default_value = "csv")]
        format: export::ExportChoice,
        /// Where to write it [default: standard output]
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let is_gateway = matches!(cli.command, CliCommand::Run { .. } | CliCommand::Demo { .. });
    let signals = Arc::new(Signals::default());
    let started = if is_gateway { signals.start() } else { Ok(()) };
    if let Err(error) = started.and_then(|()| log::start(cli.log_format, cli.log_level)) {
        note(&format!("cannot start a thread: {error}"));
        return ExitCode::FAILURE;
    }
    let outcome = match cli.command {
        CliCommand::Run { config, init, password_file } => {
            run::run(&config.path, init, password_file, signals)
        }
        CliCommand::Demo { listen } => demo::run(listen, signals),
        CliCommand::Check(config) => check::run(&config.path),
        CliCommand::Doctor(config) => doctor::run(&config.path),
        CliCommand::Health(config) => health::run(&config.path),
        CliCommand::Patch(PatchCommand::Import { csv, config, dry_run }) => {
            patch::import(&csv, &config.path, dry_run)
        }
        CliCommand::Patch(PatchCommand::Export { config, format, output }) => {
            export::run(&config.path, format, output.as_deref())
        }
        CliCommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ledgate", &mut script);
            print(&script)
        }
    };
    if let Err(message) = &outcome {
        match cli.log_format {
            log::LogFormat::Json => message.lines().for_each(|line| tracing::error!("{line}")),
            // A gateway must end, and be restarted, whether or not anything reads why.
            log::LogFormat::Text if is_gateway => log::plain(message),
            log::LogFormat::Text => note(message),
        }
    }
    log::flush();
    if outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Writes to standard output. A reader that has had enough, such as `head`, is no failure.
fn print(text: &(impl AsRef<[u8]> + ?Sized)) -> CommandResult {
    match io::stdout().write_all(text.as_ref()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}"))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error.
fn note(line: &str) {
    drop(writeln!(io::stderr(), "{line}"));
}

fn load(path: &Path) -> Result<(ConfigText, Config), String> {
    let loaded =
        ConfigText::read(path).and_then(|source| source.parse().map(|config| (source, config)));
    loaded.map_err(|problems| problems.in_file(path.display()))
}

/// Where to reach a listening address from this host.
fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            [127, 0, 0, 1].into()
        } else {
            std::net::Ipv6Addr::LOCALHOST.into()
        });
    }
    address
}
