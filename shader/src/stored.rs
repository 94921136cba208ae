//! What a shader is made from, and the binary that stores it. That holds no machine code, so it suits any CPU.
//!
//! A binary is little-endian words: `MAGIC`, the version, a CRC-32 of the rest, and the stage. Then come the entry
//! point's name, the SPIR-V, and each specialisation constant's ID and bytes. Each run of bytes follows its length.
//! Version 2 has the mappings to descriptor heaps after the SPIR-V. A shader with none is stored as version 1.

use crate::error::{Error, MAX_MODULE_BYTES};

pub const BINARY_VERSION: u32 = 2;
const VERSION_WITHOUT_MAPPINGS: u32 = 1;
const MAGIC: u32 = u32::from_le_bytes(*b"SCOR");

#[derive(PartialEq, Debug)]
pub struct Source {
    /// Vulkan's bit for the stage.
    pub stage: u32,
    pub code: Vec<u32>,
    pub entry: String,
    /// Each constant's ID and bytes.
    pub specialisation: Vec<(u32, Vec<u8>)>,
    /// Where its bindings are in descriptor heaps, in words that the kernel crate reads.
    pub mappings: Vec<u32>,
}

/// A partial word at the end is kept, so that the module is reported as malformed and not as shorter.
pub fn words_of(bytes: &[u8]) -> Result<Vec<u32>, Error> {
    if bytes.len() > MAX_MODULE_BYTES {
        return Err(Error::TooLarge("the bytes in a module", MAX_MODULE_BYTES));
    }
    Ok(bytes
        .chunks(4)
        .map(|word| u32::from_ne_bytes(word.try_into().unwrap_or_default()))
        .collect())
}

fn put_word(binary: &mut Vec<u8>, word: u32) {
    binary.extend(word.to_le_bytes());
}

fn put_counted(binary: &mut Vec<u8>, bytes: &[u8]) {
    put_word(binary, bytes.len() as u32);
    binary.extend_from_slice(bytes);
}

fn take_word(rest: &mut &[u8]) -> Option<u32> {
    let bytes = rest.split_off(..4)?;
    Some(u32::from_le_bytes(bytes.try_into().ok()?))
}

fn take_counted<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = take_word(rest)?;
    rest.split_off(..length as usize)
}

impl Source {
    pub fn to_binary(&self) -> Vec<u8> {
        let mut body = Vec::new();
        put_word(&mut body, self.stage);
        put_counted(&mut body, self.entry.as_bytes());
        put_counted(&mut body, bytemuck::cast_slice(&self.code));
        let mut version = VERSION_WITHOUT_MAPPINGS;
        if !self.mappings.is_empty() {
            version = BINARY_VERSION;
            put_counted(&mut body, bytemuck::cast_slice(&self.mappings));
        }
        for (id, bytes) in &self.specialisation {
            put_word(&mut body, *id);
            put_counted(&mut body, bytes);
        }

        let mut binary = Vec::new();
        put_word(&mut binary, MAGIC);
        put_word(&mut binary, version);
        put_word(&mut binary, crc32fast::hash(&body));
        binary.extend(body);
        binary
    }

    /// Gives `None` for a binary that is damaged or from a later release.
    pub fn from_binary(mut rest: &[u8]) -> Option<Source> {
        let rest = &mut rest;
        let magic = take_word(rest)?;
        let version = take_word(rest)?;
        let checksum = take_word(rest)?;
        let is_known = (VERSION_WITHOUT_MAPPINGS..=BINARY_VERSION).contains(&version);
        if magic != MAGIC || !is_known || checksum != crc32fast::hash(rest) {
            return None;
        }
        let stage = take_word(rest)?;
        let entry = take_counted(rest)?;
        let entry = String::from_utf8(entry.to_vec()).ok()?;
        let code = take_counted(rest)?;
        let code = words_of(code).ok()?;
        let mut mappings = Vec::new();
        if version != VERSION_WITHOUT_MAPPINGS {
            mappings = words_of(take_counted(rest)?).ok()?;
        }
        let mut specialisation = Vec::new();
        while !rest.is_empty() {
            let id = take_word(rest)?;
            let bytes = take_counted(rest)?;
            specialisation.push((id, bytes.to_vec()));
        }
        Some(Source {
            stage,
            code,
            entry,
            specialisation,
            mappings,
        })
    }
}
