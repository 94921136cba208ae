//! Brings the many image instructions to the one form that the environment implements.

use std::convert::identity;
use std::slice;

use scoria_jit::U32;
use spirv::{BuiltIn, Dim, ImageOperands as Flags, Op};

use super::interface::widen;
use super::{Item, Opaque, Translator};
use crate::alu::Words;
use crate::environment::{
    Handle, ImageAction, ImageOperands, ImageOperation, ImageType, Input, Interpolation, Location,
    Lod, Slot, TexelPart,
};
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::instruction::Instruction;
use crate::module::types::Kind;

#[derive(Clone)]
pub(super) struct Request {
    pub operation: ImageOperation,
    pub image: Handle,
    pub sampler: Handle,
    pub operands: ImageOperands,
    /// One offset for each texel of a gather.
    pub gather_offsets: Option<Words>,
}

impl Request {
    /// The coordinates that are not a layer or a divisor.
    fn axes(&self) -> usize {
        match self.operation.ty.dim {
            Dim::Dim1D | Dim::DimBuffer => 1,
            Dim::Dim3D | Dim::DimCube => 3,
            _ => 2,
        }
    }

    /// Divides the coordinates and the reference by the coordinate after the last axis.
    fn project(&mut self) {
        let axes = self.axes();
        let operands = &mut self.operands;
        let divisor = operands.coordinates[axes].as_float();
        for word in &mut operands.coordinates[..axes] {
            *word = (word.as_float() / divisor).bits();
        }
        operands.reference = operands.reference / divisor;
    }
}

/// The instruction that reads the same texels as one that also tells whether they have memory.
pub(super) fn dense_form(op: Op) -> Option<Op> {
    Some(match op {
        Op::ImageSparseSampleImplicitLod => Op::ImageSampleImplicitLod,
        Op::ImageSparseSampleExplicitLod => Op::ImageSampleExplicitLod,
        Op::ImageSparseSampleDrefImplicitLod => Op::ImageSampleDrefImplicitLod,
        Op::ImageSparseSampleDrefExplicitLod => Op::ImageSampleDrefExplicitLod,
        Op::ImageSparseFetch => Op::ImageFetch,
        Op::ImageSparseGather => Op::ImageGather,
        Op::ImageSparseDrefGather => Op::ImageDrefGather,
        Op::ImageSparseRead => Op::ImageRead,
        _ => return None,
    })
}

fn projects(op: Op) -> bool {
    matches!(
        op,
        Op::ImageSampleProjImplicitLod
            | Op::ImageSampleProjExplicitLod
            | Op::ImageSampleProjDrefImplicitLod
            | Op::ImageSampleProjDrefExplicitLod
    )
}

fn compares(op: Op) -> bool {
    matches!(
        op,
        Op::ImageSampleDrefImplicitLod
            | Op::ImageSampleDrefExplicitLod
            | Op::ImageSampleProjDrefImplicitLod
            | Op::ImageSampleProjDrefExplicitLod
            | Op::ImageDrefGather
    )
}

fn takes_level_from_derivatives(op: Op) -> bool {
    matches!(
        op,
        Op::ImageSampleImplicitLod
            | Op::ImageSampleDrefImplicitLod
            | Op::ImageSampleProjImplicitLod
            | Op::ImageSampleProjDrefImplicitLod
            | Op::ImageQueryLod
    )
}

/// Overwrites as much of `target` as there are words for.
pub(super) fn fill<T>(target: &mut [T], words: &[U32], convert: fn(U32) -> T) {
    for (target, &word) in target.iter_mut().zip(words) {
        *target = convert(word);
    }
}

impl Translator<'_> {
    pub(super) fn opaque(&self, id: Id) -> Result<Opaque> {
        if let Item::Opaque(opaque) = self.item(id)? {
            return Ok(opaque);
        }
        let pointee = self.opaque_at(&self.place(id)?)?;
        pointee.ok_or_else(|| malformed!("%{id} is not an image or a sampler"))
    }

    fn image_type(&self, id: Id) -> Result<ImageType> {
        let id = match self.module.ty(id)?.kind {
            Kind::SampledImage(image) => image,
            _ => id,
        };
        match self.module.ty(id)?.kind {
            Kind::Image(ty) => Ok(ty),
            _ => Err(malformed!("%{id} is not an image type")),
        }
    }

    /// An operand's components as 32-bit values.
    fn widened(&self, id: Id) -> Result<Words> {
        let operand = self.operand(id)?;
        let mut ty = self.module.ty(operand.ty)?;
        // A gather's offsets are an array of vectors.
        if let Kind::Array { element, .. } = ty.kind {
            ty = self.module.ty(element)?;
        }
        let Some(number) = ty.number else {
            return Err(malformed!("%{id} is not a number"));
        };
        let low_words = operand.words.iter().step_by(number.words());
        Ok(low_words.map(|&word| widen(word, number)).collect())
    }

    /// A request whose only operands are its coordinates.
    pub(super) fn request(
        &mut self,
        action: ImageAction,
        opaque: Opaque,
        coordinates: Option<Id>,
    ) -> Result<Request> {
        let ty = self.image_type(opaque.ty)?;
        let mut operands = ImageOperands::from_words(|_| U32::from(0));
        if let Some(coordinates) = coordinates {
            let coordinates = self.widened(coordinates)?;
            fill(&mut operands.coordinates, &coordinates, identity);
        }
        if ty.dim == Dim::DimSubpassData {
            self.info.reads_input_attachments = true;
            operands.coordinates = self.own_pixel();
        }
        let operation = ImageOperation {
            action,
            ty,
            lod: Lod::Explicit,
            compares: false,
            has_offset: false,
            has_min_lod: false,
            part: TexelPart::Value,
        };
        Ok(Request {
            operation,
            image: opaque.image,
            sampler: opaque.sampler,
            operands,
            gather_offsets: None,
        })
    }

    /// The coordinates at which a fragment reads an input attachment.
    fn own_pixel(&mut self) -> [U32; 4] {
        let mut read = |built_in: BuiltIn, word: u32| {
            self.stage.input(Input {
                slot: Slot::BuiltIn(built_in, word),
                vertex: None,
                interpolation: Interpolation::Linear,
                location: Location::Centre,
            })
        };
        let x = read(BuiltIn::FragCoord, 0).as_float().to_int().unsigned();
        let y = read(BuiltIn::FragCoord, 1).as_float().to_int().unsigned();
        let layer = read(BuiltIn::Layer, 0);
        let view = read(BuiltIn::ViewIndex, 0);
        [x, y, layer + view, U32::from(0)]
    }

    /// One request, or for channels of 64 bits one for each of their halves.
    pub(super) fn writing_requests(&mut self, instruction: Instruction) -> Result<Vec<Request>> {
        let image = self.opaque(instruction.word(0)?)?;
        let coordinates = instruction.word(1)?;
        let mut request = self.request(ImageAction::Write, image, Some(coordinates))?;
        let texel = self.widened(instruction.word(2)?)?;
        fill(&mut request.operands.texel, &texel, identity);
        self.optional_operands(&mut request, instruction.from(3))?;
        if !request.operation.ty.is_wide {
            return Ok(vec![request]);
        }
        let words = self.operand(instruction.word(2)?)?.words;
        let high_words: Words = words.into_iter().skip(1).step_by(2).collect();
        let mut second = request.clone();
        second.operation.part = TexelPart::HighWords;
        fill(&mut second.operands.texel, &high_words, identity);
        Ok(vec![request, second])
    }

    /// Gives `None` if the instruction is of another kind.
    pub(super) fn reading_request(&mut self, instruction: Instruction) -> Result<Option<Request>> {
        let request = match instruction.op {
            Op::ImageSampleImplicitLod
            | Op::ImageSampleExplicitLod
            | Op::ImageSampleDrefImplicitLod
            | Op::ImageSampleDrefExplicitLod
            | Op::ImageSampleProjImplicitLod
            | Op::ImageSampleProjExplicitLod
            | Op::ImageSampleProjDrefImplicitLod
            | Op::ImageSampleProjDrefExplicitLod => self.look_up(ImageAction::Sample, instruction),
            Op::ImageGather => {
                let component = self.module.constant_word(instruction.word(4)?)? % 4;
                self.look_up(ImageAction::Gather(component as u8), instruction)
            }
            Op::ImageDrefGather => self.look_up(ImageAction::Gather(0), instruction),
            Op::ImageFetch | Op::ImageRead => self.look_up(ImageAction::Fetch, instruction),
            Op::ImageQueryLod => self.look_up(ImageAction::QueryLod, instruction),
            Op::ImageQuerySize | Op::ImageQuerySizeLod => {
                self.query(ImageAction::QuerySize, instruction)
            }
            Op::ImageQueryLevels => self.query(ImageAction::QueryLevels, instruction),
            Op::ImageQuerySamples => self.query(ImageAction::QuerySamples, instruction),
            _ => return Ok(None),
        };
        request.map(Some)
    }

    /// The request of an instruction that has no coordinates.
    fn query(&mut self, action: ImageAction, instruction: Instruction) -> Result<Request> {
        let mut request = self.request(action, self.opaque(instruction.word(2)?)?, None)?;
        if let Some(lod) = instruction.optional(3) {
            request.operands.lod = self.scalar(lod)?;
        }
        Ok(request)
    }

    /// The request of an instruction that reads at coordinates.
    fn look_up(&mut self, action: ImageAction, instruction: Instruction) -> Result<Request> {
        let op = instruction.op;
        let image = self.opaque(instruction.word(2)?)?;
        let coordinates = instruction.word(3)?;
        let mut request = self.request(action, image, Some(coordinates))?;
        if compares(op) {
            request.operation.compares = true;
            if let Some(reference) = self.widened(instruction.word(4)?)?.first() {
                request.operands.reference = reference.as_float();
            }
        }
        if projects(op) {
            request.project();
        }
        if takes_level_from_derivatives(op) {
            self.info.needs_helpers = true;
            request.operation.lod = Lod::Implicit;
        }
        // A reference, or a gather's component, comes before the optional operands.
        let has_one_more = compares(op) || op == Op::ImageGather;
        let first_optional = if has_one_more { 5 } else { 4 };
        self.optional_operands(&mut request, instruction.from(first_optional))?;
        Ok(request)
    }

    /// `words` are flags, and then the IDs that they call for, in the order of the flags' bits.
    fn optional_operands(&self, request: &mut Request, words: &[u32]) -> Result<()> {
        let Some((&flags, ids)) = words.split_first() else {
            return Ok(());
        };
        let flags = Flags::from_bits_truncate(flags);
        let mut ids = ids.iter();
        let mut next = || match ids.next() {
            Some(&id) => self.widened(id),
            None => Err(malformed!("an image operand is missing")),
        };
        let operation = &mut request.operation;
        let operands = &mut request.operands;
        if flags.intersects(Flags::BIAS | Flags::LOD) {
            let lod = next()?;
            fill(slice::from_mut(&mut operands.lod), &lod, identity);
        }
        if flags.contains(Flags::GRAD) {
            operation.lod = Lod::Gradients;
            for gradient in &mut operands.gradients {
                let given = next()?;
                fill(gradient, &given, U32::as_float);
            }
        }
        if flags.intersects(Flags::CONST_OFFSET | Flags::OFFSET) {
            operation.has_offset = true;
            let offset = next()?;
            fill(&mut operands.offset, &offset, U32::signed);
        }
        if flags.contains(Flags::CONST_OFFSETS) {
            operation.has_offset = true;
            request.gather_offsets = Some(next()?);
        }
        if flags.contains(Flags::SAMPLE) {
            let sample = next()?;
            fill(slice::from_mut(&mut operands.sample), &sample, identity);
        }
        if flags.contains(Flags::MIN_LOD) {
            operation.has_min_lod = true;
            let lod = next()?;
            fill(slice::from_mut(&mut operands.min_lod), &lod, U32::as_float);
        }
        Ok(())
    }
}
