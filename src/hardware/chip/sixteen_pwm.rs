//! What the PCA9955B and the TLC59116 share: sixteen constant-current outputs, each with an 8-bit
//! PWM register. They differ in how they are set up, and in whether they test their LEDs.
//!
//! MODE2's OCH bit stays clear, so outputs change together at the STOP that ends an I2C call.

use std::time::Duration;

use super::absent::SWITCHED_OFF;
use super::{Doubt, Driver, Health, SelfTest, Shadow, VirtualSetup, to_bytes};
use crate::hardware::burst::{self, Batch, Cost, RegisterMap};

pub const OUTPUTS: usize = 16;
/// With this bit set in a register's address, the address steps on after each byte.
pub const AUTO_INCREMENT: u8 = 0x80;
/// An LEDOUT register that puts each of its four outputs under that output's own PWM register.
pub const LEDOUT_PWM: u8 = 0xAA;

/// A burst that is sent whenever the chip may have lost its registers.
#[derive(Debug)]
pub struct SetUpWrite {
    register: u8,
    data: Vec<u8>,
    pause: Duration,
}

impl SetUpWrite {
    pub fn new(register: u8, data: &[u8]) -> Self {
        Self { register, data: data.to_vec(), pause: Duration::ZERO }
    }

    pub fn then_wait(self, pause: Duration) -> Self {
        Self { pause, ..self }
    }
}

#[derive(Debug)]
pub struct SixteenPwm {
    pub pwm_registers: &'static RegisterMap,
    pub before_levels: Vec<SetUpWrite>,
    /// These writes let the outputs light, so they wait until the levels are right.
    pub after_levels: Vec<SetUpWrite>,
    pub current_ma: Option<f64>,
    /// Bit n is set if output n has no LED, and is switched off.
    pub absent: u16,
    pub doubt: Option<Doubt>,
    pub self_test: Option<Box<dyn SelfTest>>,
    pub virtual_faults: Health,
}

fn set_up(writes: &[SetUpWrite], batch: &mut Batch) {
    for write in writes {
        batch.push(write.register, &write.data);
        batch.pause(write.pause);
    }
}

impl Driver for SixteenPwm {
    fn outputs(&self) -> usize {
        OUTPUTS
    }

    fn image_len(&self) -> usize {
        OUTPUTS
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        to_bytes(levels, image);
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, cost: Cost, batch: &mut Batch) {
        let rewrite = shadow != Shadow::Trusted;
        if rewrite {
            set_up(&self.before_levels, batch);
        }
        burst::plan(self.pwm_registers, cost, old, new, rewrite, batch);
        if rewrite {
            set_up(&self.after_levels, batch);
        }
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        let register = usize::from(self.pwm_registers.first & !AUTO_INCREMENT) + channel;
        let note = if self.absent >> channel & 1 == 1 { SWITCHED_OFF } else { "" };
        format!("PWM{channel} register {register:02X}h = {}{note}", image[channel])
    }

    fn full_ma(&self, _: usize) -> Option<f64> {
        self.current_ma
    }

    fn doubt(&self) -> Option<Doubt> {
        self.doubt.clone()
    }

    fn self_test(&self) -> Option<&dyn SelfTest> {
        self.self_test.as_deref()
    }

    fn virtual_setup(&self) -> VirtualSetup {
        VirtualSetup { faults: self.virtual_faults, ..VirtualSetup::default() }
    }
}
