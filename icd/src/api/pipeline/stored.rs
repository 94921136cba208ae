//! The formats of pipeline caches and shader binaries. Neither holds machine code, so both suit any CPU.
//!
//! A shader binary is little-endian words: `MAGIC`, the version, a CRC-32 of the rest, and the stage. Then come the
//! entry point's name, the SPIR-V, and each specialisation constant's ID and bytes. Each run of bytes follows its length.

use ash::vk;

use super::{Source, words_of};
use crate::api::physical_device::properties::{DEVICE_ID, VENDOR_ID};

/// Stays the same in every release that can read this format.
pub const UUID: [u8; vk::UUID_SIZE] = *b"Scoria shaders\0\0";
pub const VERSION: u32 = 1;
const MAGIC: u32 = u32::from_le_bytes(*b"SCOR");

/// Vulkan's header and nothing after it.
pub(super) fn empty_cache() -> Vec<u8> {
    let header = [32, vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32, VENDOR_ID, DEVICE_ID];
    header.into_iter().flat_map(u32::to_le_bytes).chain(UUID).collect()
}

fn counted(bytes: &[u8]) -> impl Iterator<Item = u8> {
    (bytes.len() as u32).to_le_bytes().into_iter().chain(bytes.iter().copied())
}

pub(super) fn encode(source: &Source) -> Vec<u8> {
    let mut body = source.stage.as_raw().to_le_bytes().to_vec();
    body.extend(counted(source.entry.as_bytes()).chain(counted(bytemuck::cast_slice(&source.code))));
    body.extend(
        source.specialisation.iter().flat_map(|(id, bytes)| id.to_le_bytes().into_iter().chain(counted(bytes))),
    );
    [MAGIC, VERSION, crc32fast::hash(&body)].into_iter().flat_map(u32::to_le_bytes).chain(body).collect()
}

fn take_word(rest: &mut &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?))
}

fn take_counted<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = take_word(rest)?;
    rest.split_off(..length as usize)
}

/// Gives `None` for a binary that is damaged or from a later release.
pub(super) fn decode(mut rest: &[u8]) -> Option<Source> {
    let rest = &mut rest;
    if [take_word(rest)?, take_word(rest)?, take_word(rest)?] != [MAGIC, VERSION, crc32fast::hash(rest)] {
        return None;
    }
    let stage = vk::ShaderStageFlags::from_raw(take_word(rest)?);
    let (entry, code) = (String::from_utf8(take_counted(rest)?.to_vec()).ok()?, words_of(take_counted(rest)?));
    let mut specialisation = Vec::new();
    while !rest.is_empty() {
        specialisation.push((take_word(rest)?, take_counted(rest)?.to_vec()));
    }
    Some(Source { stage, code, entry, specialisation })
}
