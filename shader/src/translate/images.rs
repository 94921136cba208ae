//! Image instructions, each of which the environment carries out as a request.

use scoria_jit::{U32, for_each_distinct};
use spirv::{Decoration, Dim, Op};

use super::image_requests::{Request, dense_form, fill};
use super::interface::narrow;
use super::memory::{Memory, Range, Space};
use super::pointers::Pointer;
use super::{Item, Opaque, Translator};
use crate::alu::{Words, truths};
use crate::environment::{AttachmentRead, Binding, Handle, ImageAction, TexelPart};
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::instruction::Instruction;

impl Translator<'_> {
    /// Returns whether the instruction was an image instruction.
    pub(super) fn image_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        match instruction.op {
            Op::SampledImage | Op::Image => self.regroup_handles(instruction)?,
            Op::ImageWrite => {
                for request in self.writing_requests(instruction)? {
                    self.unless_helper(|this| this.perform(&request));
                }
            }
            Op::ImageTexelPointer => {
                let image = self.opaque(instruction.word(2)?)?;
                self.texel_pointer(instruction, image, 3)?;
            }
            Op::UntypedImageTexelPointerEXT => {
                let place = self.place_as(instruction.word(3)?, instruction.word(2)?)?;
                let image = self.opaque_at(&place)?;
                let image = image.ok_or_else(|| malformed!("a texel pointer needs an image"))?;
                self.texel_pointer(instruction, image, 4)?;
            }
            Op::ImageSparseTexelsResident => {
                let code = self.scalar(instruction.word(2)?)?;
                self.define(instruction, truths([code.eq(0)]))?;
            }
            _ => return self.reading_instruction(instruction),
        }
        Ok(true)
    }

    /// Returns whether the instruction reads texels or asks about an image.
    fn reading_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        let dense = dense_form(instruction.op);
        let op = dense.unwrap_or(instruction.op);
        let Some(request) = self.reading_request(Instruction { op, ..instruction })? else {
            return Ok(false);
        };
        let mut words = Words::new();
        let mut texel_type = instruction.result_type()?;
        if dense.is_some() {
            let absent = self.read_part(&request, TexelPart::Absence);
            let code = absent
                .into_iter()
                .fold(U32::from(0), |any, word| any | word);
            words.push(code);
            texel_type = self.module.member(texel_type, 1)?.ty;
        }
        words.extend(self.read_as(&request, texel_type)?);
        self.define(instruction, words)?;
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

    /// The coordinates and the sample are the operands from `first` on.
    fn texel_pointer(
        &mut self,
        instruction: Instruction,
        image: Opaque,
        first: usize,
    ) -> Result<()> {
        let coordinates = instruction.word(first)?;
        let mut request = self.request(ImageAction::Locate, image, Some(coordinates))?;
        request.operands.sample = self.scalar(instruction.word(first + 1)?)?;
        let [low, high, size, offset] = self.perform(&request);
        let range = Range::external([low, high, size]);
        let pointer = Pointer::Memory(Memory::at(Space::Range(range), offset));
        self.define_pointer(instruction.result()?, instruction.result_type()?, pointer);
        Ok(())
    }

    /// The `InputAttachmentIndex` of the variable that has this binding.
    fn attachment_index(&self, binding: Binding) -> Option<u32> {
        self.module.globals.iter().find_map(|global| {
            let decorated = self.module.decorations.of(global.id);
            let is_bound_there = decorated.get(Decoration::DescriptorSet) == Some(binding.set)
                && decorated.get(Decoration::Binding) == Some(binding.binding);
            let index = decorated.get(Decoration::InputAttachmentIndex);
            index.filter(|_| is_bound_there)
        })
    }

    /// The stage may have the pixel before it reaches the image.
    fn read_input_attachment(&mut self, request: &Request) -> [U32; 4] {
        let first = self.attachment_index(request.image.binding);
        let read = AttachmentRead {
            index: first.map(|first| request.image.index + first),
            kind: request.operation.ty.kind,
            sample: request.operands.sample,
        };
        let Some(texel) = self.stage.read_attachment(read) else {
            return self.perform(request);
        };
        if texel.is_found.as_constant() == Some(true) {
            return texel.colour;
        }
        let stored = self.perform(request);
        [0, 1, 2, 3].map(|channel| {
            texel
                .is_found
                .select(texel.colour[channel], stored[channel])
        })
    }

    fn read_part(&mut self, request: &Request, part: TexelPart) -> Words {
        let mut request = request.clone();
        request.operation.part = part;
        if request.operation.ty.dim == Dim::DimSubpassData {
            return self.read_input_attachment(&request).into();
        }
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

    /// Gives however many components the type has.
    fn read_as(&mut self, request: &Request, ty: Id) -> Result<Words> {
        let ty = self.module.ty(ty)?;
        let number = ty.number()?;
        let mut words = self.read_part(request, TexelPart::Value);
        if number.words() == 2 {
            let high_words = match request.operation.action {
                ImageAction::Fetch => self.read_part(request, TexelPart::HighWords),
                _ => Words::from_elem(U32::from(0), words.len()),
            };
            let pairs = words.into_iter().zip(high_words);
            words = pairs.flat_map(|(low, high)| [low, high]).collect();
        }
        let components = words.into_iter().take(ty.words as usize);
        Ok(components.map(|word| narrow(word, number)).collect())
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
