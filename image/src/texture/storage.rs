//! Reads and writes single texels at byte offsets, and with that implements texel buffers.

use scoria_jit::{Access, Ptr, U32, math};
use scoria_shader::{Buffer, ImageAction, ImageOperands, ImageOperation, TexelPart};

use crate::format::{Colour, Format};

/// One texel for each lane. It exists if its offset is below the limit.
#[derive(Clone, Copy)]
pub(super) struct Stored {
    pub format: Format,
    pub base: Ptr,
    pub offset: U32,
    pub limit: U32,
}

impl Stored {
    /// Where one half of a channel of 64 bits lies, if the format has the channel.
    fn half_of(&self, channel: usize, part: TexelPart) -> Option<Ptr> {
        let field = self.format.channels[channel];
        let half = if part == TexelPart::HighWords { 4 } else { 0 };
        (field.bits > 0).then(|| self.base.offset(u32::from(field.offset / 8) + half))
    }

    /// It reads nothing beyond the texel.
    pub fn load(&self, part: TexelPart) -> Colour {
        let read = |base: Ptr, bytes: u32| {
            base.read_exactly(self.offset, Some(self.limit), bytes, Access::Ordered)
        };
        match (self.format.is_wide(), part) {
            (true, _) => std::array::from_fn(|channel| match self.half_of(channel, part) {
                Some(half) => read(half, 4)[0],
                None if part == TexelPart::HighWords => U32::from(0),
                None => self.format.default_channel(channel),
            }),
            (false, TexelPart::Value) => {
                let words = read(self.base, self.format.bytes.into());
                self.format.decode(&words)
            }
            (false, _) => [U32::from(0); 4],
        }
    }

    pub fn store(&self, part: TexelPart, colour: Colour) {
        let limit = Some(self.limit);
        if self.format.is_wide() {
            for (channel, word) in colour.into_iter().enumerate() {
                if let Some(half) = self.half_of(channel, part) {
                    half.write(self.offset, limit, 4, &[word]);
                }
            }
        } else if self.format.can_be_stored() && part == TexelPart::Value {
            let words = self.format.encode(colour);
            let bytes = self.format.bytes.into();
            self.base.write(self.offset, limit, bytes, &words);
        }
    }

    /// The two words of the base address, the limit and the offset.
    pub fn location(&self) -> [U32; 4] {
        let [low, high] = self.base.to_words();
        [low, high, self.limit, self.offset]
    }
}

/// Emits one instruction on a buffer of texels in this format, and returns its result.
pub fn emit_texel_buffer_operation(
    operation: ImageOperation,
    format: ash::vk::Format,
    buffer: Buffer,
    operands: &ImageOperands,
) -> [U32; 4] {
    let zero = U32::from(0);
    let Some(format) = Format::of(format).filter(|format| format.block == [1, 1]) else {
        return [zero; 4];
    };
    let bytes = u32::from(format.bytes);
    let (count, _) = math::divide_unsigned(buffer.size, U32::from(bytes));
    let index = operands.coordinates[0] + operands.offset[0].unsigned();
    let texel = Stored {
        format,
        base: buffer.base,
        // The offset of the first texel that does not exist still fits in a word.
        offset: index.min(count) * bytes,
        limit: count * bytes,
    };
    match operation.action {
        ImageAction::Fetch => texel.load(operation.part),
        ImageAction::Write => {
            texel.store(operation.part, operands.texel);
            [zero; 4]
        }
        ImageAction::Locate => texel.location(),
        ImageAction::QuerySize => [count, zero, zero, zero],
        _ => [zero; 4],
    }
}
