//! Brings the many image instructions to the one form that the environment implements.

use scoria_jit::{U32, for_each_distinct};
use spirv::{BuiltIn, Dim, ImageOperands as Flags, Op};

use super::fragment::derivatives;
use super::memory::{Memory, Space};
use super::pointers::Pointer;
use super::{Item, Translator};
use crate::alu::Words;
use crate::environment::{
    Handle, ImageAction, ImageOperands, ImageOperation, ImageType, Input, Interpolation, Location,
    Lod, Slot,
};
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::instruction::Instruction;
use crate::module::types::Kind;

struct Request {
    operation: ImageOperation,
    image: Handle,
    sampler: Handle,
    operands: ImageOperands,
    /// One offset for each texel of a gather.
    gather_offsets: Option<Words>,
}

fn axes(dim: Dim) -> usize {
    match dim {
        Dim::Dim1D | Dim::DimBuffer => 1,
        Dim::Dim3D | Dim::DimCube => 3,
        _ => 2,
    }
}

fn fill<T>(target: &mut [T], words: &[U32], convert: fn(U32) -> T) {
    for (target, &word) in target.iter_mut().zip(words) {
        *target = convert(word);
    }
}

impl Translator<'_> {
    /// Returns whether the instruction was an image instruction.
    pub(super) fn image_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        match instruction.op {
            Op::SampledImage | Op::Image => {
                let image = self.opaque(instruction.word(2)?)?.1;
                let sampler = instruction
                    .word(3)
                    .map_or(Ok(image), |id| self.opaque(id).map(|opaque| opaque.2))?;
                self.items.insert(
                    instruction.word(1)?,
                    Item::Opaque {
                        ty: instruction.word(0)?,
                        image,
                        sampler,
                    },
                );
            }
            Op::ImageWrite => {
                let mut request = self.request(
                    ImageAction::Write,
                    instruction.word(0)?,
                    Some(instruction.word(1)?),
                )?;
                fill(
                    &mut request.operands.texel,
                    &self.widened(instruction.word(2)?)?,
                    |word| word,
                );
                self.optional_operands(&mut request, instruction.from(3))?;
                self.unless_helper(|this| this.perform(&request));
            }
            Op::ImageTexelPointer => self.texel_pointer(instruction)?,
            _ => {
                let Some(request) = self.reading_request(instruction)? else {
                    return Ok(false);
                };
                let texel = self.read_texel(request);
                let ty = self.module.ty(instruction.word(0)?)?;
                let number = ty.number()?;
                let narrow = |word: &U32| super::cells::narrow(*word, number);
                self.define(
                    instruction,
                    texel.iter().take(ty.words as usize).map(narrow).collect(),
                )?;
            }
        }
        Ok(true)
    }

    fn opaque(&self, id: Id) -> Result<(Id, Handle, Handle)> {
        match self.item(id)? {
            Item::Opaque { ty, image, sampler } => Ok((ty, image, sampler)),
            Item::Pointer(ty, Pointer::Descriptor { handle, .. }) => {
                Ok((self.module.pointee(ty)?.1, handle, handle))
            }
            _ => Err(malformed!("%{id} is not an image or a sampler")),
        }
    }

    fn image_type(&self, id: Id) -> Result<ImageType> {
        let id = if let Kind::SampledImage(image) = self.module.ty(id)?.kind {
            image
        } else {
            id
        };
        if let Kind::Image(ty) = self.module.ty(id)?.kind {
            Ok(ty)
        } else {
            Err(malformed!("%{id} is not an image type"))
        }
    }

    /// An operand's components as 32-bit values.
    fn widened(&self, id: Id) -> Result<Words> {
        let operand = self.operand(id)?;
        let ty = self.module.ty(operand.ty)?;
        let number = ty.number.or(ty
            .elements()
            .and_then(|elements| self.module.ty(elements.0).ok()?.number));
        let number = number.ok_or_else(|| malformed!("%{id} is not a number"))?;
        Ok(operand
            .words
            .iter()
            .step_by(number.words())
            .map(|&word| super::cells::widen(word, number))
            .collect())
    }

    fn request(
        &mut self,
        action: ImageAction,
        image: Id,
        coordinates: Option<Id>,
    ) -> Result<Request> {
        let (ty, image, sampler) = self.opaque(image)?;
        let ty = self.image_type(ty)?;
        let mut operands = ImageOperands::from_words(|_| U32::from(0));
        if let Some(coordinates) = coordinates {
            fill(
                &mut operands.coordinates,
                &self.widened(coordinates)?,
                |word| word,
            );
        }
        if ty.dim == Dim::DimSubpassData {
            self.info.reads_input_attachments = true;
            let mut built_in = |built_in: BuiltIn, word: u32| {
                let slot = Slot::BuiltIn(built_in, word);
                self.stage.input(Input {
                    slot,
                    vertex: None,
                    interpolation: Interpolation::Linear,
                    location: Location::Centre,
                })
            };
            let [x, y] = [0, 1].map(|axis| {
                built_in(BuiltIn::FragCoord, axis)
                    .as_float()
                    .to_int()
                    .unsigned()
            });
            operands.coordinates = [
                x,
                y,
                built_in(BuiltIn::Layer, 0) + built_in(BuiltIn::ViewIndex, 0),
                U32::from(0),
            ];
        }
        let operation = ImageOperation {
            action,
            ty,
            lod: Lod::Explicit,
            compares: false,
            has_offset: false,
            has_min_lod: false,
        };
        Ok(Request {
            operation,
            image,
            sampler,
            operands,
            gather_offsets: None,
        })
    }

    fn reading_request(&mut self, instruction: Instruction) -> Result<Option<Request>> {
        use ImageAction as Action;
        let op = instruction.op;
        // The action, then whether it projects, compares, and takes its level from derivatives.
        let (action, projects, compares, implicit) = match op {
            Op::ImageSampleImplicitLod => (Action::Sample, false, false, true),
            Op::ImageSampleExplicitLod => (Action::Sample, false, false, false),
            Op::ImageSampleDrefImplicitLod => (Action::Sample, false, true, true),
            Op::ImageSampleDrefExplicitLod => (Action::Sample, false, true, false),
            Op::ImageSampleProjImplicitLod => (Action::Sample, true, false, true),
            Op::ImageSampleProjExplicitLod => (Action::Sample, true, false, false),
            Op::ImageSampleProjDrefImplicitLod => (Action::Sample, true, true, true),
            Op::ImageSampleProjDrefExplicitLod => (Action::Sample, true, true, false),
            Op::ImageGather => (
                Action::Gather(self.module.constant_word(instruction.word(4)?)? as u8 % 4),
                false,
                false,
                false,
            ),
            Op::ImageDrefGather => (Action::Gather(0), false, true, false),
            Op::ImageFetch | Op::ImageRead => (Action::Fetch, false, false, false),
            Op::ImageQueryLod => (Action::QueryLod, false, false, true),
            Op::ImageQuerySize
            | Op::ImageQuerySizeLod
            | Op::ImageQueryLevels
            | Op::ImageQuerySamples => {
                let action = match op {
                    Op::ImageQueryLevels => Action::QueryLevels,
                    Op::ImageQuerySamples => Action::QuerySamples,
                    _ => Action::QuerySize,
                };
                let mut request = self.request(action, instruction.word(2)?, None)?;
                request.operands.lod = instruction
                    .word(3)
                    .map_or(Ok(U32::from(0)), |lod| self.scalar(lod))?;
                return Ok(Some(request));
            }
            _ => return Ok(None),
        };
        let mut request = self.request(action, instruction.word(2)?, Some(instruction.word(3)?))?;
        let operands = &mut request.operands;
        let axes = axes(request.operation.ty.dim);
        if compares {
            fill(
                std::slice::from_mut(&mut operands.reference),
                &self.widened(instruction.word(4)?)?,
                U32::as_float,
            );
            request.operation.compares = true;
        }
        if projects {
            let divisor = operands.coordinates[axes].as_float();
            for word in operands.coordinates[..axes].iter_mut() {
                *word = (word.as_float() / divisor).bits();
            }
            operands.reference = operands.reference / divisor;
        }
        if implicit {
            self.info.needs_helpers = true;
            request.operation.lod = Lod::Gradients;
            for axis in 0..axes {
                [operands.gradients[0][axis], operands.gradients[1][axis]] =
                    derivatives(operands.coordinates[axis].as_float(), false);
            }
        }
        self.optional_operands(
            &mut request,
            instruction.from(if compares || op == Op::ImageGather {
                5
            } else {
                4
            }),
        )?;
        Ok(Some(request))
    }

    fn optional_operands(&self, request: &mut Request, words: &[u32]) -> Result<()> {
        let Some((&flags, ids)) = words.split_first() else {
            return Ok(());
        };
        let flags = Flags::from_bits_truncate(flags);
        let mut ids = ids.iter();
        let mut next = || {
            self.widened(
                *ids.next()
                    .ok_or_else(|| malformed!("an image operand is missing"))?,
            )
        };
        let operation = &mut request.operation;
        let operands = &mut request.operands;
        if flags.intersects(Flags::BIAS | Flags::LOD) {
            fill(std::slice::from_mut(&mut operands.lod), &next()?, |word| {
                word
            });
        }
        if flags.contains(Flags::GRAD) {
            operation.lod = Lod::Gradients;
            for gradient in &mut operands.gradients {
                fill(gradient, &next()?, U32::as_float);
            }
        }
        operation.has_offset =
            flags.intersects(Flags::CONST_OFFSET | Flags::OFFSET | Flags::CONST_OFFSETS);
        if flags.intersects(Flags::CONST_OFFSET | Flags::OFFSET) {
            fill(&mut operands.offset, &next()?, U32::signed);
        }
        if flags.contains(Flags::CONST_OFFSETS) {
            request.gather_offsets = Some(next()?);
        }
        if flags.contains(Flags::SAMPLE) {
            fill(
                std::slice::from_mut(&mut operands.sample),
                &next()?,
                |word| word,
            );
        }
        if flags.contains(Flags::MIN_LOD) {
            operation.has_min_lod = true;
            fill(
                std::slice::from_mut(&mut operands.min_lod),
                &next()?,
                U32::as_float,
            );
        }
        Ok(())
    }

    fn read_texel(&mut self, mut request: Request) -> Words {
        let Some(offsets) = request.gather_offsets.take() else {
            return self.perform(&request).into();
        };
        // The last texel of a gather is the one at its offset.
        let gather = |offset: &[U32]| {
            fill(&mut request.operands.offset, offset, U32::signed);
            self.perform(&request)[3]
        };
        offsets.chunks(2).take(4).map(gather).collect()
    }

    fn perform(&mut self, request: &Request) -> [U32; 4] {
        let samples = matches!(
            request.operation.action,
            ImageAction::Sample | ImageAction::Gather(_) | ImageAction::QueryLod
        );
        let handles = &[request.image, request.sampler][..1 + usize::from(samples)];
        self.info.image_descriptors.extend(
            handles
                .iter()
                .map(|handle| (handle.binding, handle.index.as_constant())),
        );
        let indices: Vec<U32> = handles.iter().map(|handle| handle.index).collect();
        for_each_distinct(&indices, |indices| {
            let sampler = indices.get(1).map(|&index| Handle {
                index,
                ..request.sampler
            });
            self.resources.image(
                request.operation,
                Handle {
                    index: indices[0],
                    ..request.image
                },
                sampler,
                &request.operands,
            )
        })
    }

    fn texel_pointer(&mut self, instruction: Instruction) -> Result<()> {
        let mut request = self.request(
            ImageAction::Locate,
            instruction.word(2)?,
            Some(instruction.word(3)?),
        )?;
        request.operands.sample = self.scalar(instruction.word(4)?)?;
        let [low, high, size, offset] = self.perform(&request);
        let memory = Memory::at(
            Space::Range {
                base: [low, high],
                size,
                in_workgroup: false,
            },
            offset,
        );
        self.items.insert(
            instruction.word(1)?,
            Item::Pointer(instruction.word(0)?, Pointer::Memory(memory)),
        );
        Ok(())
    }
}
