//! Hashing of instructions. The standard hasher would take most of the time that building a kernel does.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

pub(super) type WordMap<K, V> = HashMap<K, V, BuildHasherDefault<WordHasher>>;

/// One multiplication per word, with the halves of the product folded together.
#[derive(Default)]
pub(super) struct WordHasher(u64);

impl Hasher for WordHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        for chunk in bytes.chunks(size_of::<u64>()) {
            let mut word = [0; size_of::<u64>()];
            word[..chunk.len()].copy_from_slice(chunk);
            let product = u128::from(self.0.wrapping_add(1) ^ u64::from_ne_bytes(word)) * u128::from(GOLDEN_RATIO);
            self.0 = product as u64 ^ (product >> 64) as u64;
        }
    }
}
