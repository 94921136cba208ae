//! Decodes blocks of BC, ETC2, EAC and ASTC. Images keep a decoded copy, so they sample as fast as any other.

use ash::vk::Format as F;

use super::{Format, Numeric, astc};

/// Room for the largest block of the widest decoded format.
pub(crate) type DecodedBlock = [u32; 2 * 12 * 12];

impl Format {
    /// What a compressed format decodes to.
    pub(crate) fn decoded(&self) -> Format {
        let is_srgb = self.numeric == Numeric::Srgb;
        let name = match self.name {
            F::BC4_UNORM_BLOCK | F::EAC_R11_UNORM_BLOCK => F::R16_UNORM,
            F::BC4_SNORM_BLOCK | F::EAC_R11_SNORM_BLOCK => F::R16_SNORM,
            F::BC5_UNORM_BLOCK | F::EAC_R11G11_UNORM_BLOCK => F::R16G16_UNORM,
            F::BC5_SNORM_BLOCK | F::EAC_R11G11_SNORM_BLOCK => F::R16G16_SNORM,
            F::BC6H_UFLOAT_BLOCK | F::BC6H_SFLOAT_BLOCK => F::R16G16B16A16_SFLOAT,
            name if name <= F::BC7_SRGB_BLOCK => {
                [F::R8G8B8A8_UNORM, F::R8G8B8A8_SRGB][usize::from(is_srgb)]
            }
            name if name >= F::ASTC_4X4_UNORM_BLOCK && !is_srgb => F::R16G16B16A16_SFLOAT,
            _ => [F::B8G8R8A8_UNORM, F::B8G8R8A8_SRGB][usize::from(is_srgb)],
        };
        Format::of(name).expect("decoded formats are in the table")
    }

    /// The formats in which an image of this one is decoded, its own first. There are none if it is not compressed.
    pub(crate) fn decodings(self, is_mutable: bool) -> impl Iterator<Item = Format> {
        let own = self.is_compressed().then_some(self);
        own.into_iter().chain(
            own.filter(|_| is_mutable)
                .and_then(|own| own.second_decoding()),
        )
    }

    /// The other format that may view the same blocks, if it decodes them to other bits.
    fn second_decoding(&self) -> Option<Format> {
        // The two formats of each class are numbered one after the other, the odd one first.
        let other = Format::of(F::from_raw(((self.name.as_raw() - 1) ^ 1) + 1))?;
        let differs_only_in_gamma = self.name < F::ASTC_4X4_UNORM_BLOCK
            && [self.numeric, other.numeric].contains(&Numeric::Srgb);
        (!differs_only_in_gamma).then_some(other)
    }

    /// Whether the decoded copy has an alpha channel that the format itself lacks.
    pub(crate) fn gains_alpha(&self) -> bool {
        matches!(
            self.name,
            F::BC1_RGB_UNORM_BLOCK
                | F::BC1_RGB_SRGB_BLOCK
                | F::BC6H_UFLOAT_BLOCK
                | F::BC6H_SFLOAT_BLOCK
                | F::ETC2_R8G8B8_UNORM_BLOCK
                | F::ETC2_R8G8B8_SRGB_BLOCK
        )
    }

    /// Leaves the block's texels in `out`, row by row with no gaps.
    pub(crate) fn decode_block(&self, block: &[u8], out: &mut DecodedBlock) {
        let signed = self.numeric == Numeric::Snorm;
        match self.name {
            F::BC1_RGB_UNORM_BLOCK | F::BC1_RGB_SRGB_BLOCK => {
                bcdec_rs::bc1(block, bytemuck::cast_slice_mut(out), 16);
                for texel in out[..16].iter_mut() {
                    *texel |= 0xff00_0000;
                }
            }
            F::BC1_RGBA_UNORM_BLOCK | F::BC1_RGBA_SRGB_BLOCK => {
                bcdec_rs::bc1(block, bytemuck::cast_slice_mut(out), 16)
            }
            F::BC2_UNORM_BLOCK | F::BC2_SRGB_BLOCK => {
                bcdec_rs::bc2(block, bytemuck::cast_slice_mut(out), 16)
            }
            F::BC3_UNORM_BLOCK | F::BC3_SRGB_BLOCK => {
                bcdec_rs::bc3(block, bytemuck::cast_slice_mut(out), 16)
            }
            F::BC7_UNORM_BLOCK | F::BC7_SRGB_BLOCK => {
                bcdec_rs::bc7(block, bytemuck::cast_slice_mut(out), 16)
            }
            F::BC4_UNORM_BLOCK | F::BC4_SNORM_BLOCK | F::BC5_UNORM_BLOCK | F::BC5_SNORM_BLOCK => {
                by_channel(block, out, |half| bc4(half, signed));
            }
            F::BC6H_UFLOAT_BLOCK | F::BC6H_SFLOAT_BLOCK => {
                let mut rgb = [0; 48];
                bcdec_rs::bc6h_half(block, &mut rgb, 12, self.name == F::BC6H_SFLOAT_BLOCK);
                for (texel, rgb) in bytemuck::cast_slice_mut::<u32, [u16; 4]>(out)
                    .iter_mut()
                    .zip(rgb.chunks(3))
                {
                    *texel = [rgb[0], rgb[1], rgb[2], half::f16::ONE.to_bits()];
                }
            }
            F::ETC2_R8G8B8_UNORM_BLOCK | F::ETC2_R8G8B8_SRGB_BLOCK => {
                texture2ddecoder::decode_etc2_rgb_block(block, out)
            }
            F::ETC2_R8G8B8A1_UNORM_BLOCK | F::ETC2_R8G8B8A1_SRGB_BLOCK => {
                texture2ddecoder::decode_etc2_rgba1_block(block, out);
                // Transparent texels are black.
                for texel in out[..16].iter_mut().filter(|texel| **texel >> 24 == 0) {
                    *texel = 0;
                }
            }
            F::ETC2_R8G8B8A8_UNORM_BLOCK | F::ETC2_R8G8B8A8_SRGB_BLOCK => {
                texture2ddecoder::decode_etc2_rgba8_block(block, out)
            }
            name if name <= F::EAC_R11G11_SNORM_BLOCK => {
                by_channel(block, out, |half| eac(half, signed))
            }
            _ => {
                let block =
                    u128::from_le_bytes(block.try_into().expect("an ASTC block has 16 bytes"));
                astc::decode(
                    block,
                    self.block.map(u32::from),
                    self.numeric == Numeric::Srgb,
                    out,
                );
            }
        }
    }
}

/// Interleaves channels that each take eight bytes of the block.
fn by_channel(block: &[u8], out: &mut DecodedBlock, decode: impl Fn(&[u8]) -> [u16; 16]) {
    let out: &mut [u16] = bytemuck::cast_slice_mut(out);
    for (channel, half) in block.chunks(8).enumerate() {
        for (texel, value) in out[channel..]
            .iter_mut()
            .step_by(block.len() / 8)
            .zip(decode(half))
        {
            *texel = value;
        }
    }
}

fn bc4(block: &[u8], signed: bool) -> [u16; 16] {
    let mut values = [0.0; 16];
    bcdec_rs::bc4_float(block, &mut values, 4, signed);
    values.map(|value| {
        (value.max(-1.0) * if signed { 32767.0 } else { 65535.0 }).round() as i32 as u16
    })
}

/// With all eleven bits, where the crate that decodes ETC2 keeps eight.
fn eac(block: &[u8], signed: bool) -> [u16; 16] {
    /// The magnitudes of the negative modifiers. Each positive one is one less.
    #[rustfmt::skip]
    const MODIFIERS: [[i32; 4]; 16] = [
        [3, 6, 9, 15], [3, 7, 10, 13], [2, 5, 8, 13], [2, 4, 6, 13], [3, 6, 8, 12], [3, 7, 9, 11], [4, 7, 8, 11], [3, 5, 8, 11],
        [2, 6, 8, 10], [2, 5, 8, 10], [2, 4, 8, 10], [2, 5, 7, 10], [3, 4, 7, 10], [1, 2, 3, 10], [4, 6, 8, 9], [3, 5, 7, 9],
    ];
    let bits = u64::from_be_bytes(block.try_into().expect("an EAC channel has 8 bytes"));
    let multiplier = (8 * i32::from(block[1] >> 4)).max(1);
    let row = MODIFIERS[usize::from(block[1] & 15)];
    std::array::from_fn(|texel| {
        let index = (bits >> (45 - 3 * (texel % 4 * 4 + texel / 4))) as usize & 7;
        let step = multiplier
            * if index < 4 {
                -row[index]
            } else {
                row[index - 4] - 1
            };
        if signed {
            let value = (8 * i32::from(block[0] as i8).max(-127) + step).clamp(-1023, 1023);
            (value.signum() * (value.abs() << 5 | value.abs() >> 5)) as u16
        } else {
            let value = (8 * i32::from(block[0]) + 4 + step).clamp(0, 2047);
            (value << 5 | value >> 6) as u16
        }
    })
}
