//! What a fixture makes of a request: the parameters that it has, and the reasons to refuse.

use super::message::{Class, Nack, Request, STATUS_MESSAGES};
use crate::console::profile::{MAKER, Profile};
use crate::patch::Function;

const QUEUED_MESSAGE: u16 = 0x0020;
const SUPPORTED_PARAMETERS: u16 = 0x0050;
const DEVICE_INFO: u16 = 0x0060;
const DEVICE_MODEL_DESCRIPTION: u16 = 0x0080;
const MANUFACTURER_LABEL: u16 = 0x0081;
const DEVICE_LABEL: u16 = 0x0082;
const SOFTWARE_VERSION_LABEL: u16 = 0x00C0;
const DMX_PERSONALITY: u16 = 0x00E0;
const DMX_PERSONALITY_DESCRIPTION: u16 = 0x00E1;
const DMX_START_ADDRESS: u16 = 0x00F0;
const SLOT_INFO: u16 = 0x0120;
const SLOT_DESCRIPTION: u16 = 0x0121;
pub const IDENTIFY_DEVICE: u16 = 0x1000;

/// Every responder has these, so SUPPORTED_PARAMETERS must not list them.
const REQUIRED: [u16; 5] =
    [SUPPORTED_PARAMETERS, DEVICE_INFO, SOFTWARE_VERSION_LABEL, DMX_START_ADDRESS, IDENTIFY_DEVICE];
const OPTIONAL: [u16; 9] = [
    QUEUED_MESSAGE,
    STATUS_MESSAGES,
    DEVICE_MODEL_DESCRIPTION,
    MANUFACTURER_LABEL,
    DEVICE_LABEL,
    DMX_PERSONALITY,
    DMX_PERSONALITY_DESCRIPTION,
    SLOT_INFO,
    SLOT_DESCRIPTION,
];

const RDM_VERSION: u16 = 0x0100;
const CATEGORY_FIXED_FIXTURE: u16 = 0x0101;
/// The ID stays the same from release to release, because GDTF names a personality by it.
pub const SOFTWARE_VERSION_ID: u32 = 1;
/// A fixture has only this one personality.
pub const PERSONALITY: u8 = 1;
const ROOT_DEVICE: u16 = 0;
const ALL_SUB_DEVICES: u16 = 0xFFFF;
const MAX_TEXT: usize = 32;
const SLOT_PRIMARY: u8 = 0;
const SLOT_FINE: u8 = 1;
/// The status types that a controller may ask for. Those between these two are the severities.
const STATUS_GET_LAST_MESSAGE: u8 = 1;
const STATUS_ERROR: u8 = 4;

/// A fixture, as RDM sees it now.
#[derive(Debug, Clone)]
pub struct Responder<'a> {
    pub profile: Profile,
    pub label: &'a str,
    /// The fixture's first slot, from 1.
    pub address: u16,
    /// The highest address at which the fixture still lies in its universe.
    pub last_address: u16,
    pub identifying: bool,
    /// A row of a chip's controls lights nothing by itself.
    pub can_blink: bool,
    /// `remote_programming` is on.
    pub writable: bool,
}

/// What to do about a request that is not refused.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    /// Acknowledge the request, with this data. A SET that changes nothing has no data.
    Reply(Vec<u8>),
    Identify(bool),
    Save(Setting),
    /// Answer with the next queued message.
    CollectMessage,
    /// Answer with the queued message that was collected last.
    RepeatMessage,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Setting {
    /// The new first slot, from 1.
    Address(u16),
    Label(String),
}

/// RDM's texts are short, and ASCII.
fn text(text: &str) -> Vec<u8> {
    let ascii = |c: char| if c.is_ascii_graphic() || c == ' ' { c as u8 } else { b'?' };
    text.chars().take(MAX_TEXT).map(ascii).collect()
}

fn exactly<const N: usize>(data: &[u8]) -> Result<[u8; N], Nack> {
    data.try_into().map_err(|_| Nack::FormatError)
}

/// A fixture has no status to report, but a responder that queues messages must know the parameter.
fn no_status_messages([status_type]: [u8; 1]) -> Result<Vec<u8>, Nack> {
    if status_type <= STATUS_ERROR { Ok(Vec::new()) } else { Err(Nack::DataOutOfRange) }
}

/// E1.20's slot label ID.
fn slot_label(function: Function) -> u16 {
    match function {
        Function::Dimmer => 0x0001,
        Function::Master => 0x0002,
        Function::Red => 0x0205,
        Function::Green => 0x0206,
        Function::Blue => 0x0207,
        Function::Amber => 0x0211,
        Function::White => 0x0212,
        Function::WarmWhite => 0x0213,
        Function::CoolWhite => 0x0214,
        Function::Ultraviolet => 0x0215,
        Function::Unused => 0xFFFF,
    }
}

impl Responder<'_> {
    pub fn handle(&self, request: &Request) -> Result<Action, Nack> {
        let to_all = request.sub_device == ALL_SUB_DEVICES && request.class == Class::Set;
        if request.sub_device != ROOT_DEVICE && !to_all {
            return Err(Nack::SubDeviceOutOfRange);
        }
        if !REQUIRED.contains(&request.pid) && !OPTIONAL.contains(&request.pid) {
            return Err(Nack::UnknownPid);
        }
        if request.class == Class::Get && request.pid == QUEUED_MESSAGE {
            return match exactly(&request.data)? {
                [STATUS_GET_LAST_MESSAGE] => Ok(Action::RepeatMessage),
                [STATUS_GET_LAST_MESSAGE..=STATUS_ERROR] => Ok(Action::CollectMessage),
                _ => Err(Nack::DataOutOfRange),
            };
        }
        if request.class == Class::Get {
            return self.get(request.pid, &request.data).map(Action::Reply);
        }
        let action = self.set(request.pid, &request.data)?;
        if self.writable { Ok(action) } else { Err(Nack::WriteProtect) }
    }

    fn get(&self, pid: u16, data: &[u8]) -> Result<Vec<u8>, Nack> {
        match pid {
            DMX_PERSONALITY_DESCRIPTION => return self.personality_description(exactly(data)?),
            SLOT_DESCRIPTION => return self.slot_description(exactly(data)?),
            STATUS_MESSAGES => return no_status_messages(exactly(data)?),
            _ if !data.is_empty() => return Err(Nack::FormatError),
            _ => {}
        }
        Ok(match pid {
            SUPPORTED_PARAMETERS => OPTIONAL.into_iter().flat_map(u16::to_be_bytes).collect(),
            DEVICE_INFO => self.device_info(),
            DEVICE_MODEL_DESCRIPTION => text(&self.profile.name),
            MANUFACTURER_LABEL => text(MAKER),
            DEVICE_LABEL => text(self.label),
            SOFTWARE_VERSION_LABEL => text(env!("CARGO_PKG_VERSION")),
            DMX_PERSONALITY => vec![PERSONALITY, PERSONALITY],
            DMX_START_ADDRESS => self.address.to_be_bytes().into(),
            SLOT_INFO => self.slot_info(),
            IDENTIFY_DEVICE => vec![self.identifying.into()],
            _ => return Err(Nack::UnknownPid),
        })
    }

    fn set(&self, pid: u16, data: &[u8]) -> Result<Action, Nack> {
        let no_change = Action::Reply(Vec::new());
        match pid {
            DMX_START_ADDRESS => match u16::from_be_bytes(exactly(data)?) {
                address if address == self.address => Ok(no_change),
                address if address == 0 || address > self.last_address => Err(Nack::DataOutOfRange),
                address => Ok(Action::Save(Setting::Address(address))),
            },
            DEVICE_LABEL if data.len() > MAX_TEXT => Err(Nack::FormatError),
            DEVICE_LABEL => {
                let label = data.split(|&byte| byte == 0).next().unwrap_or_default();
                // A console sends back what it was given, which may have been cut to fit.
                if label == text(self.label) {
                    return Ok(no_change);
                }
                match str::from_utf8(label) {
                    Ok(label) if !label.contains(char::is_control) => {
                        Ok(Action::Save(Setting::Label(label.to_owned())))
                    }
                    _ => Err(Nack::DataOutOfRange),
                }
            }
            IDENTIFY_DEVICE => match exactly(data)? {
                [1] if !self.can_blink => Err(Nack::HardwareFault),
                [on @ (0 | 1)] => Ok(Action::Identify(on == 1)),
                _ => Err(Nack::DataOutOfRange),
            },
            DMX_PERSONALITY => match exactly(data)? {
                [PERSONALITY] => Ok(no_change),
                _ => Err(Nack::DataOutOfRange),
            },
            _ => Err(Nack::UnsupportedClass),
        }
    }

    fn footprint(&self) -> [u8; 2] {
        (self.profile.slots.len() as u16).to_be_bytes()
    }

    fn device_info(&self) -> Vec<u8> {
        let personalities = 1;
        let sub_devices = 0u16;
        let sensors = 0;
        let mut data = RDM_VERSION.to_be_bytes().to_vec();
        data.extend(self.profile.model_id().to_be_bytes());
        data.extend(CATEGORY_FIXED_FIXTURE.to_be_bytes());
        data.extend(SOFTWARE_VERSION_ID.to_be_bytes());
        data.extend(self.footprint());
        data.extend([PERSONALITY, personalities]);
        data.extend(self.address.to_be_bytes());
        data.extend(sub_devices.to_be_bytes());
        data.push(sensors);
        data
    }

    fn personality_description(&self, asked: [u8; 1]) -> Result<Vec<u8>, Nack> {
        if asked != [PERSONALITY] {
            return Err(Nack::DataOutOfRange);
        }
        Ok([&asked[..], &self.footprint(), &text(&self.profile.name)].concat())
    }

    fn slot_info(&self) -> Vec<u8> {
        let mut data = Vec::new();
        for (offset, role) in (0u16..).zip(&self.profile.slots) {
            data.extend(offset.to_be_bytes());
            if role.fine {
                // In place of a label, a fine slot names its coarse slot.
                data.push(SLOT_FINE);
                data.extend(offset.saturating_sub(1).to_be_bytes());
            } else {
                data.push(SLOT_PRIMARY);
                data.extend(slot_label(role.function).to_be_bytes());
            }
        }
        data
    }

    fn slot_description(&self, offset: [u8; 2]) -> Result<Vec<u8>, Nack> {
        let role = self.profile.slots.get(usize::from(u16::from_be_bytes(offset)));
        let name = self.profile.slot_name(*role.ok_or(Nack::DataOutOfRange)?);
        Ok([&offset[..], &text(&name)].concat())
    }
}
