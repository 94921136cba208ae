//! Any shader binary is either refused, or is read as exactly what it holds.
#![no_main]

use scoria_shader::Source;

/// The magic number, the version and the checksum take a word each.
const HEADER_BYTES: usize = 12;
const CHECKSUM_OFFSET: usize = 8;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut binary = bytes.to_vec();
    Source::from_binary(&binary);
    // With a right checksum, the rest of the reader is reached.
    if let Some((header, body)) = binary.split_at_mut_checked(HEADER_BYTES) {
        header[CHECKSUM_OFFSET..].copy_from_slice(&crc32fast::hash(body).to_le_bytes());
    }
    if let Some(source) = Source::from_binary(&binary) {
        assert_eq!(Source::from_binary(&source.to_binary()), Some(source));
    }
});
