//! Files that tell a console, or its programmer, what the rig is.

mod archive;
mod gdtf;
mod mvr;
mod qlcplus;
mod sheet;
mod show;
#[cfg(test)]
mod tests;
mod xml;

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::show::Show;
use crate::config::Config;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = ExportFormat)]
pub enum Format {
    /// The patch sheet, as CSV.
    Sheet,
    /// The patch sheet, as a page to print.
    Html,
    Mvr,
    Qlcplus,
}

impl Format {
    pub const ALL: [Self; 4] = [Self::Html, Self::Sheet, Self::Mvr, Self::Qlcplus];

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Sheet => "text/csv; charset=utf-8",
            Self::Html => "text/html; charset=utf-8",
            Self::Mvr => "application/octet-stream",
            Self::Qlcplus => "application/zip",
        }
    }
}

/// What is exported.
#[derive(Debug, Clone, Copy)]
pub struct Export<'a> {
    pub config: &'a Config,
    /// The gateway's name. Identifiers are made from it, so that two gateways' fixtures differ.
    pub name: &'a str,
    /// Where a console can send, the likeliest first.
    pub addresses: &'a [IpAddr],
}

impl Export<'_> {
    pub fn file(self, format: Format) -> Vec<u8> {
        match format {
            Format::Sheet => sheet::csv(self),
            Format::Html => sheet::html(self),
            Format::Mvr => mvr::write(&Show::new(self)),
            Format::Qlcplus => qlcplus::write(&Show::new(self)),
        }
    }

    /// What the format cannot say as the patch has it, and what was done instead.
    pub fn warnings(self, format: Format) -> Vec<String> {
        match format {
            Format::Sheet | Format::Html => Vec::new(),
            Format::Mvr => mvr::warnings(&Show::new(self)),
            Format::Qlcplus => qlcplus::warnings(&Show::new(self)),
        }
    }

    /// The file's name, which is ASCII and needs no quoting.
    pub fn file_name(self, format: Format) -> String {
        let ending = match format {
            Format::Sheet => "-sheet.csv",
            Format::Html => "-sheet.html",
            Format::Mvr => ".mvr",
            Format::Qlcplus => "-qlcplus.zip",
        };
        self.stem() + ending
    }

    fn stem(self) -> String {
        crate::host::slug::slug(self.name).unwrap_or_else(|| "ledgate".to_owned())
    }
}
