//! Keys as plain words, which a descriptor can hold in atomics. Any words make a valid key.

use ash::vk;

use super::sampler::SamplerKey;
use super::view::{Layout, ViewKey};
use super::ycbcr::YcbcrKey;
use crate::surface::Frame;

const LAYOUTS: [Layout; 6] = [
    Layout::Rows(Frame::None),
    Layout::Rows(Frame::Blank),
    Layout::Rows(Frame::Wrapped),
    Layout::Rows(Frame::Cube),
    Layout::Pages,
    Layout::Tiles,
];

const fn word_of_flags([first, second, third, fourth]: [bool; 4]) -> u32 {
    u32::from_le_bytes([first as u8, second as u8, third as u8, fourth as u8])
}

fn flags_of_word(word: u32) -> [bool; 4] {
    word.to_le_bytes().map(|byte| byte != 0)
}

impl ViewKey {
    pub const WORDS: usize = 3;

    #[inline]
    pub const fn to_words(self) -> [u32; Self::WORDS] {
        let layout = match self.layout {
            Layout::Rows(frame) => frame as u8,
            Layout::Pages | Layout::Absence => LAYOUTS.len() as u8 - 2,
            Layout::Tiles => LAYOUTS.len() as u8 - 1,
        };
        [
            self.format.as_raw() as u32,
            u32::from_le_bytes(self.swizzle),
            u32::from_le_bytes([
                self.has_mipmaps as u8,
                self.has_blocks as u8,
                layout,
                self.is_sparse as u8,
            ]),
        ]
    }

    pub fn from_words([format, swizzle, flags]: [u32; Self::WORDS]) -> ViewKey {
        let [has_mipmaps, has_blocks, _, is_sparse] = flags_of_word(flags);
        let [_, _, layout, _] = flags.to_le_bytes();
        ViewKey {
            format: vk::Format::from_raw(format as i32),
            swizzle: swizzle.to_le_bytes(),
            layout: LAYOUTS[usize::from(layout) % LAYOUTS.len()],
            has_mipmaps,
            has_blocks,
            is_sparse,
        }
    }
}

const NO_CONVERSION: YcbcrKey = YcbcrKey {
    model: 0,
    narrow: false,
    swizzle: [0; 4],
    cosited: [false; 2],
};

impl SamplerKey {
    pub const WORDS: usize = 5;

    #[inline]
    pub const fn to_words(self) -> [u32; Self::WORDS] {
        let ycbcr = match self.ycbcr {
            Some(ycbcr) => ycbcr,
            None => NO_CONVERSION,
        };
        let [along_u, along_v, along_w] = self.address_modes;
        let sundries = [
            self.unnormalized as u8,
            self.non_seamless as u8,
            self.reduction,
            ycbcr.model,
        ];
        let conversion = [
            self.ycbcr.is_some(),
            ycbcr.narrow,
            ycbcr.cosited[0],
            ycbcr.cosited[1],
        ];
        [
            word_of_flags([
                self.mag_linear,
                self.min_linear,
                self.mip_linear,
                self.anisotropic,
            ]),
            u32::from_le_bytes([along_u, along_v, along_w, self.compare]),
            u32::from_le_bytes(sundries),
            word_of_flags(conversion),
            u32::from_le_bytes(ycbcr.swizzle),
        ]
    }

    pub fn from_words(words: [u32; Self::WORDS]) -> SamplerKey {
        let [filters, addressing, sundries, conversion, swizzle] = words;
        let [mag_linear, min_linear, mip_linear, anisotropic] = flags_of_word(filters);
        let [along_u, along_v, along_w, compare] = addressing.to_le_bytes();
        let [unnormalized, non_seamless, reduction, model] = sundries.to_le_bytes();
        let [converts, narrow, cosited_x, cosited_y] = flags_of_word(conversion);
        let ycbcr = YcbcrKey {
            model,
            narrow,
            swizzle: swizzle.to_le_bytes(),
            cosited: [cosited_x, cosited_y],
        };
        SamplerKey {
            mag_linear,
            min_linear,
            mip_linear,
            address_modes: [along_u, along_v, along_w],
            compare,
            reduction,
            anisotropic,
            unnormalized: unnormalized != 0,
            non_seamless: non_seamless != 0,
            ycbcr: converts.then_some(ycbcr),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_of_a_key_survives_as_words() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let view = ViewKey {
                format: vk::Format::from_raw(rng.i32(..)),
                swizzle: rng.u32(..).to_le_bytes(),
                layout: rng.choice(LAYOUTS).unwrap(),
                has_mipmaps: rng.bool(),
                has_blocks: rng.bool(),
                is_sparse: rng.bool(),
            };
            assert_eq!(ViewKey::from_words(view.to_words()), view);
            let ycbcr = YcbcrKey {
                model: rng.u8(..),
                narrow: rng.bool(),
                swizzle: rng.u32(..).to_le_bytes(),
                cosited: [rng.bool(), rng.bool()],
            };
            let sampler = SamplerKey {
                mag_linear: rng.bool(),
                min_linear: rng.bool(),
                mip_linear: rng.bool(),
                address_modes: [rng.u8(..), rng.u8(..), rng.u8(..)],
                compare: rng.u8(..),
                reduction: rng.u8(..),
                anisotropic: rng.bool(),
                unnormalized: rng.bool(),
                non_seamless: rng.bool(),
                ycbcr: rng.bool().then_some(ycbcr),
            };
            assert_eq!(SamplerKey::from_words(sampler.to_words()), sampler);
        }
    }
}
