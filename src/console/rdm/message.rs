//! RDM messages (ANSI E1.20), as Art-Net carries them: without their start code.

use crate::input::Dropped;

/// The start code is not sent, but the length and the checksum both count it.
const START_CODE: u8 = 0xCC;
const SUB_START_CODE: u8 = 0x01;
/// The length of the header, from the sub-start code to the data's length.
const HEADER: usize = 23;
/// The most data in one message.
pub const MAX_DATA: usize = 231;

const GET: u8 = 0x20;
const SET: u8 = 0x30;

const ACK: u8 = 0;
const ACK_TIMER: u8 = 1;
const NACK: u8 = 2;
const ACK_OVERFLOW: u8 = 3;

pub const STATUS_MESSAGES: u16 = 0x0030;
/// How long ACK_TIMER tells a controller to wait: for the next turn to save, and for the save.
const TIMER_TENTHS_OF_A_SECOND: u16 = 7;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Uid {
    pub maker: u16,
    pub device: u32,
}

impl Uid {
    const ALL_MAKERS: u16 = u16::MAX;
    const ALL_DEVICES: u32 = u32::MAX;

    /// A fixture's UID. Each gateway counts from a `base` of its own, so that their fixtures differ.
    pub fn of_fixture(maker: u16, base: u32, number: u32) -> Self {
        let device = (u64::from(base) + u64::from(number)) % u64::from(Self::ALL_DEVICES);
        Self { maker, device: device as u32 }
    }

    fn from_bytes([a, b, device @ ..]: [u8; 6]) -> Self {
        Self { maker: u16::from_be_bytes([a, b]), device: u32::from_be_bytes(device) }
    }

    pub fn write(self, bytes: &mut Vec<u8>) {
        bytes.extend(self.maker.to_be_bytes());
        bytes.extend(self.device.to_be_bytes());
    }

    pub fn is_broadcast(self) -> bool {
        self.device == Self::ALL_DEVICES
    }

    /// Whether a message to this UID is meant for `responder`.
    pub fn reaches(self, responder: Self) -> bool {
        let to_its_maker = self.maker == Self::ALL_MAKERS || self.maker == responder.maker;
        self == responder || self.is_broadcast() && to_its_maker
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Get,
    Set,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request {
    pub to: Uid,
    pub from: Uid,
    pub transaction: u8,
    pub sub_device: u16,
    pub class: Class,
    pub pid: u16,
    pub data: Vec<u8>,
}

/// Why a request is refused. The values are E1.20's reason codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Nack {
    UnknownPid = 0,
    FormatError = 1,
    HardwareFault = 2,
    WriteProtect = 4,
    UnsupportedClass = 5,
    DataOutOfRange = 6,
    SubDeviceOutOfRange = 9,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Answer {
    Ack(Vec<u8>),
    /// Part of the data. The controller asks again for the rest.
    Overflow(Vec<u8>),
    Nack(Nack),
    /// The outcome is not known yet. The controller asks for it later, with QUEUED_MESSAGE.
    Timer,
    /// To QUEUED_MESSAGE: the outcome of a SET that was answered with [`Self::Timer`].
    OfEarlierSet {
        pid: u16,
        outcome: Result<(), Nack>,
    },
    /// To QUEUED_MESSAGE: an empty list of status messages.
    NothingQueued,
}

/// The answer to a SET.
impl From<Result<(), Nack>> for Answer {
    fn from(outcome: Result<(), Nack>) -> Self {
        outcome.map_or_else(Self::Nack, |()| Self::Ack(Vec::new()))
    }
}

pub(super) fn checksum(message: &[u8]) -> [u8; 2] {
    let add = |sum: u16, &byte: &u8| sum.wrapping_add(byte.into());
    message.iter().fold(START_CODE.into(), add).to_be_bytes()
}

impl Request {
    /// A responder passes over in silence whatever this refuses: a damaged message, another
    /// responder's answer, and discovery, which Art-Net does by its own tables.
    pub fn parse(bytes: &[u8]) -> Result<Self, Dropped> {
        let header: &[u8; HEADER] = bytes.first_chunk().ok_or(Dropped::Malformed)?;
        let length = HEADER + usize::from(header[22]);
        // Some controllers pad the packet.
        let (message, rest) = bytes.split_at_checked(length).ok_or(Dropped::Malformed)?;
        let is_framed = header[0] == SUB_START_CODE && usize::from(header[1]) == 1 + length;
        if !is_framed || !rest.starts_with(&checksum(message)) {
            return Err(Dropped::Malformed);
        }
        let uid = |at: usize| Uid::from_bytes(std::array::from_fn(|n| header[at + n]));
        Ok(Self {
            to: uid(2),
            from: uid(8),
            transaction: header[14],
            sub_device: u16::from_be_bytes([header[17], header[18]]),
            class: match header[19] {
                GET => Class::Get,
                SET => Class::Set,
                _ => return Err(Dropped::Unsupported),
            },
            pid: u16::from_be_bytes([header[20], header[21]]),
            data: message[HEADER..].to_vec(),
        })
    }

    /// The message that gives this request its answer, and says how many more are queued.
    pub fn respond(&self, answer: &Answer, queued_messages: u8) -> Vec<u8> {
        let (response_type, data) = match answer {
            Answer::Ack(data) => (ACK, &data[..]),
            Answer::NothingQueued | Answer::OfEarlierSet { outcome: Ok(()), .. } => (ACK, &[][..]),
            Answer::Timer => (ACK_TIMER, &TIMER_TENTHS_OF_A_SECOND.to_be_bytes()[..]),
            Answer::Nack(reason) | Answer::OfEarlierSet { outcome: Err(reason), .. } => {
                (NACK, &[0, *reason as u8][..])
            }
            Answer::Overflow(data) => (ACK_OVERFLOW, &data[..]),
        };
        let (class, pid) = match *answer {
            Answer::OfEarlierSet { pid, .. } => (Class::Set, pid),
            Answer::NothingQueued => (Class::Get, STATUS_MESSAGES),
            _ => (self.class, self.pid),
        };
        let class = match class {
            Class::Get => GET + 1,
            Class::Set => SET + 1,
        };
        let mut message = vec![SUB_START_CODE, (1 + HEADER + data.len()) as u8];
        self.from.write(&mut message);
        self.to.write(&mut message);
        message.extend([self.transaction, response_type, queued_messages]);
        message.extend(self.sub_device.to_be_bytes());
        message.push(class);
        message.extend(pid.to_be_bytes());
        message.push(data.len() as u8);
        message.extend(data);
        message.extend(checksum(&message));
        message
    }
}
