//! The buffer in which bursts are framed.

/// Framed bytes on their way to one system call.
#[derive(Debug, Default)]
pub(super) struct Message {
    pub bytes: Vec<u8>,
    pub ends: Vec<usize>,
    /// Bytes put on the wire in this flush.
    pub sent: usize,
}

impl Message {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    /// Adds one transfer or I2C message.
    pub fn push(&mut self, header: &[u8], data: &[u8]) {
        self.bytes.extend_from_slice(header);
        self.bytes.extend_from_slice(data);
        self.ends.push(self.bytes.len());
    }
}
