//! What a chip has found out about its own LEDs, and how to say it.

use serde::Serialize;
use utoipa::ToSchema;

/// Bit n of each mask is output n.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Health {
    pub open: u64,
    pub shorted: u64,
    /// The outputs that the chip could test at its last reading. The other outputs keep what was
    /// found before.
    pub tested: u64,
    pub overheated: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum LedFaultKind {
    Open,
    Shorted,
    Overheated,
}

impl LedFaultKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Shorted => "shorted",
            Self::Overheated => "overheated",
        }
    }
}

/// Something that a chip reports of its LEDs.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
pub struct LedFault {
    pub kind: LedFaultKind,
    /// The output's channel, from 1. Not set when the whole chip has the fault.
    pub output: Option<usize>,
    pub problem: String,
    #[schema(value_type = String)]
    pub remedy: &'static str,
}

impl Health {
    /// Whether both readings have the same faults, whatever outputs they could test.
    pub fn has_faults_of(self, other: Self) -> bool {
        Self { tested: other.tested, ..self } == other
    }

    /// The reading without some outputs, whose LEDs may never have been fitted.
    pub fn without(self, outputs: u64) -> Self {
        Self {
            open: self.open & !outputs,
            shorted: self.shorted & !outputs,
            tested: self.tested & !outputs,
            ..self
        }
    }

    pub fn is_tested(self, output: usize) -> bool {
        self.tested >> output & 1 == 1
    }

    pub fn faults(self) -> Vec<LedFault> {
        let mut faults = Vec::new();
        if self.overheated {
            faults.push(LedFault {
                kind: LedFaultKind::Overheated,
                output: None,
                problem: "it is too hot, and has switched its LEDs off".to_owned(),
                remedy: "lower its current or the LEDs' supply, or cool it",
            });
        }
        let kinds = [
            (self.open, LedFaultKind::Open, "check the LED, its wires and its supply"),
            (
                self.shorted,
                LedFaultKind::Shorted,
                "check the LED and its wires, or lower its supply",
            ),
        ];
        for output in 1..=u64::BITS as usize {
            for (mask, kind, remedy) in kinds {
                if mask >> (output - 1) & 1 == 1 {
                    let problem = format!("the LED on output {output} is {}", kind.name());
                    faults.push(LedFault { kind, output: Some(output), problem, remedy });
                }
            }
        }
        faults
    }
}
