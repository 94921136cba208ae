//! What a shader is made from, and the binary that stores it. That holds no machine code, so it suits any CPU.
//!
//! A binary is little-endian words: `MAGIC`, the version, a CRC-32 of the rest, and the stage. Then come the entry
//! point's name, the SPIR-V, and each specialisation constant's ID and bytes. Each run of bytes follows its length.

use crate::error::{Error, MAX_MODULE_BYTES};

pub const BINARY_VERSION: u32 = 1;
const MAGIC: u32 = u32::from_le_bytes(*b"SCOR");

#[derive(PartialEq, Debug)]
pub struct Source {
    /// Vulkan's bit for the stage.
    pub stage: u32,
    pub code: Vec<u32>,
    pub entry: String,
    /// Each constant's ID and bytes.
    pub specialisation: Vec<(u32, Vec<u8>)>,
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

fn counted(bytes: &[u8]) -> impl Iterator<Item = u8> {
    (bytes.len() as u32)
        .to_le_bytes()
        .into_iter()
        .chain(bytes.iter().copied())
}

fn take_word(rest: &mut &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?))
}

fn take_counted<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = take_word(rest)?;
    rest.split_off(..length as usize)
}

impl Source {
    pub fn to_binary(&self) -> Vec<u8> {
        let mut body = self.stage.to_le_bytes().to_vec();
        body.extend(
            counted(self.entry.as_bytes()).chain(counted(bytemuck::cast_slice(&self.code))),
        );
        body.extend(
            self.specialisation
                .iter()
                .flat_map(|(id, bytes)| id.to_le_bytes().into_iter().chain(counted(bytes))),
        );
        [MAGIC, BINARY_VERSION, crc32fast::hash(&body)]
            .into_iter()
            .flat_map(u32::to_le_bytes)
            .chain(body)
            .collect()
    }

    /// Gives `None` for a binary that is damaged or from a later release.
    pub fn from_binary(mut rest: &[u8]) -> Option<Source> {
        let rest = &mut rest;
        if [take_word(rest)?, take_word(rest)?, take_word(rest)?]
            != [MAGIC, BINARY_VERSION, crc32fast::hash(rest)]
        {
            return None;
        }
        let stage = take_word(rest)?;
        let entry = String::from_utf8(take_counted(rest)?.to_vec()).ok()?;
        let code = words_of(take_counted(rest)?).ok()?;
        let mut specialisation = Vec::new();
        while !rest.is_empty() {
            specialisation.push((take_word(rest)?, take_counted(rest)?.to_vec()));
        }
        Some(Source {
            stage,
            code,
            entry,
            specialisation,
        })
    }
}
