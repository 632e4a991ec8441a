//! The receiving end of the onsemi 2-wire bus, one clock at a time.

pub enum Word {
    Header { slave: u8, register: u8 },
    Data(u8),
}

#[derive(Default, Clone, Copy)]
enum Expecting {
    #[default]
    Start,
    Slave,
    Register(u8),
    Data,
}

#[derive(Default)]
pub struct TwoWireDecoder {
    expecting: Expecting,
    ones: u8,
    byte: u8,
    bits: u8,
}

impl TwoWireDecoder {
    pub fn clock(&mut self, bit: bool) -> Option<Word> {
        // Nine ones and a BLANK start a frame, even in the middle of another.
        let started = !bit && self.ones >= 9;
        self.ones = if bit { self.ones.saturating_add(1) } else { 0 };
        if started {
            self.expecting = Expecting::Slave;
            self.bits = 0;
            return None;
        }
        if self.bits < 8 {
            self.byte = self.byte << 1 | u8::from(bit);
            self.bits += 1;
            return None;
        }
        // The ninth bit is the BLANK. A one there discards the byte, and the rest of the frame.
        self.bits = 0;
        if bit {
            self.expecting = Expecting::Start;
        }
        match self.expecting {
            Expecting::Start => None,
            Expecting::Slave => {
                self.expecting = Expecting::Register(self.byte);
                None
            }
            Expecting::Register(slave) => {
                self.expecting = Expecting::Data;
                Some(Word::Header { slave, register: self.byte })
            }
            Expecting::Data => Some(Word::Data(self.byte)),
        }
    }
}
