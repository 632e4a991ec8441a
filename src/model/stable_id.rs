//! Identifiers that are made from words, and stay the same from release to release.

use uuid::Uuid;

/// Consoles recognise what they have seen before by identifiers that are made from this namespace.
const NAMESPACE: Uuid = Uuid::from_u128(0x6c65_6467_6174_4565_9d3f_52a1_c07b_e816);

/// The same words give the same identifier, in every release.
pub fn stable_id(words: impl AsRef<[u8]>) -> Uuid {
    Uuid::new_v5(&NAMESPACE, words.as_ref())
}
