//! Image instructions, each of which the environment carries out as a request.

use scoria_jit::{U32, for_each_distinct};
use spirv::Op;

use super::image_requests::{Request, fill};
use super::interface::narrow;
use super::memory::{Memory, Range, Space};
use super::pointers::Pointer;
use super::{Item, Opaque, Translator};
use crate::alu::Words;
use crate::environment::{Handle, ImageAction};
use crate::error::Result;
use crate::module::instruction::Instruction;

impl Translator<'_> {
    /// Returns whether the instruction was an image instruction.
    pub(super) fn image_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        match instruction.op {
            Op::SampledImage | Op::Image => self.regroup_handles(instruction)?,
            Op::ImageWrite => {
                let request = self.writing_request(instruction)?;
                self.unless_helper(|this| this.perform(&request));
            }
            Op::ImageTexelPointer => self.texel_pointer(instruction)?,
            _ => {
                let Some(request) = self.reading_request(instruction)? else {
                    return Ok(false);
                };
                let texel = self.read_texel(request);
                self.define_texel(instruction, &texel)?;
            }
        }
        Ok(true)
    }

    /// Joins an image with a sampler, or takes it out of such a pair.
    fn regroup_handles(&mut self, instruction: Instruction) -> Result<()> {
        let image = self.opaque(instruction.word(2)?)?.image;
        let sampler = match instruction.optional(3) {
            Some(id) => self.opaque(id)?.sampler,
            None => image,
        };
        let ty = instruction.result_type()?;
        let item = Item::Opaque(Opaque { ty, image, sampler });
        self.items.insert(instruction.result()?, item);
        Ok(())
    }

    fn texel_pointer(&mut self, instruction: Instruction) -> Result<()> {
        let image = instruction.word(2)?;
        let coordinates = instruction.word(3)?;
        let mut request = self.request(ImageAction::Locate, image, Some(coordinates))?;
        request.operands.sample = self.scalar(instruction.word(4)?)?;
        let [low, high, size, offset] = self.perform(&request);
        let range = Range::external([low, high, size]);
        let pointer = Pointer::Memory(Memory::at(Space::Range(range), offset));
        self.define_pointer(instruction.result()?, instruction.result_type()?, pointer);
        Ok(())
    }

    fn read_texel(&mut self, mut request: Request) -> Words {
        let Some(offsets) = request.gather_offsets.take() else {
            return self.perform(&request).into();
        };
        let mut texels = Words::new();
        for offset in offsets.chunks(2).take(4) {
            fill(&mut request.operands.offset, offset, U32::signed);
            // The last texel of a gather is the one at its offset.
            let [.., last] = self.perform(&request);
            texels.push(last);
        }
        texels
    }

    /// Defines the result as however many components its type has.
    fn define_texel(&mut self, instruction: Instruction, texel: &[U32]) -> Result<()> {
        let ty = self.module.ty(instruction.result_type()?)?;
        let number = ty.number()?;
        let components = texel.iter().take(ty.words as usize);
        let words = components.map(|&word| narrow(word, number)).collect();
        self.define(instruction, words)
    }

    /// Asks the environment, once for each image and sampler that the lanes name.
    fn perform(&mut self, request: &Request) -> [U32; 4] {
        let uses_sampler = matches!(
            request.operation.action,
            ImageAction::Sample | ImageAction::Gather(_) | ImageAction::QueryLod
        );
        let mut indices = vec![request.image.index];
        self.note_descriptor(request.image);
        if uses_sampler {
            indices.push(request.sampler.index);
            self.note_descriptor(request.sampler);
        }
        for_each_distinct(&indices, |indices| {
            let image = Handle {
                index: indices[0],
                ..request.image
            };
            let sampler = indices.get(1).map(|&index| Handle {
                index,
                ..request.sampler
            });
            self.resources
                .image(request.operation, image, sampler, &request.operands)
        })
    }

    fn note_descriptor(&mut self, handle: Handle) {
        let index = handle.index.as_constant();
        self.info.image_descriptors.insert((handle.binding, index));
    }
}
