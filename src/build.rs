//! Makes Cargo notice a file that is added to the embedded page, and tells the tests whether they
//! run under emulation.

fn main() {
    println!("cargo::rerun-if-changed=web");
    println!("cargo::rerun-if-env-changed=LEDGATE_TEST_RUNNER");
    if std::env::var_os("LEDGATE_TEST_RUNNER").is_some() {
        println!("cargo::rustc-cfg=emulated");
    }
}
