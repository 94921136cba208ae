//! Derivatives, interpolation functions and helper invocations.

use scoria_jit::{Bool, F32, Label};
use spirv::{GlslStd450Op as Gl, Op};

use super::Translator;
use super::pointers::Pointer;
use crate::alu::numbers::Float;
use crate::alu::{Words, truths};
use crate::environment::Location;
use crate::error::{Result, malformed, unsupported};
use crate::module::instruction::Instruction;

// The lanes of a quad.
const TOP_LEFT: u8 = 0;
const TOP_RIGHT: u8 = 1;
const BOTTOM_LEFT: u8 = 2;
const BOTTOM_RIGHT: u8 = 3;

/// How a value changes from one pixel to the next.
pub struct Derivatives {
    pub x: F32,
    pub y: F32,
}

impl Derivatives {
    /// The same for a whole quad: along its top row and its left column.
    pub fn coarse(value: F32) -> Derivatives {
        let at = |lane: u8| value.quad_swizzle([lane; 4]);
        Derivatives {
            x: at(TOP_RIGHT) - at(TOP_LEFT),
            y: at(BOTTOM_LEFT) - at(TOP_LEFT),
        }
    }

    /// Along each pixel's own row and column of the quad.
    fn fine(value: F32) -> Derivatives {
        let right = value.quad_swizzle([TOP_RIGHT, TOP_RIGHT, BOTTOM_RIGHT, BOTTOM_RIGHT]);
        let left = value.quad_swizzle([TOP_LEFT, TOP_LEFT, BOTTOM_LEFT, BOTTOM_LEFT]);
        let x = right - left;
        let bottom = value.quad_swizzle([BOTTOM_LEFT, BOTTOM_RIGHT, BOTTOM_LEFT, BOTTOM_RIGHT]);
        let top = value.quad_swizzle([TOP_LEFT, TOP_RIGHT, TOP_LEFT, TOP_RIGHT]);
        let y = bottom - top;
        Derivatives { x, y }
    }

    fn width(self) -> F32 {
        self.x.abs() + self.y.abs()
    }
}

impl Translator<'_> {
    pub(super) fn is_helper(&self) -> Bool {
        self.live.map_or(Bool::from(false), |live| !live.get())
    }

    /// Turns the active lanes into helpers.
    pub(super) fn demote(&mut self) {
        self.info.discards = true;
        if let Some(live) = self.live {
            live.set(Bool::from(false));
        }
    }

    /// Runs an effect that helper invocations must not have.
    pub(super) fn unless_helper<T>(&mut self, effect: impl FnOnce(&mut Self) -> T) -> T {
        let done = Label::ahead();
        if let Some(live) = self.live {
            done.jump_if(!live.get());
        }
        self.info.has_side_effects = true;
        let result = effect(self);
        done.place();
        result
    }

    /// Returns whether the instruction was one of those that only fragment shaders have.
    pub(super) fn fragment_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        let mut derive = |derivative: fn(F32) -> F32| self.derive(instruction, derivative);
        match instruction.op {
            Op::DPdx | Op::DPdxFine => derive(|value| Derivatives::fine(value).x)?,
            Op::DPdy | Op::DPdyFine => derive(|value| Derivatives::fine(value).y)?,
            Op::Fwidth | Op::FwidthFine => derive(|value| Derivatives::fine(value).width())?,
            Op::DPdxCoarse => derive(|value| Derivatives::coarse(value).x)?,
            Op::DPdyCoarse => derive(|value| Derivatives::coarse(value).y)?,
            Op::FwidthCoarse => derive(|value| Derivatives::coarse(value).width())?,
            Op::DemoteToHelperInvocation => self.demote(),
            Op::IsHelperInvocationEXT => {
                let is_helper = self.is_helper();
                self.define(instruction, truths([is_helper]))?;
            }
            Op::BeginInvocationInterlockEXT | Op::EndInvocationInterlockEXT => {
                self.info.interlocked = true;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Defines the result as the derivative of each component of the operand.
    fn derive(&mut self, instruction: Instruction, derivative: fn(F32) -> F32) -> Result<()> {
        self.info.needs_helpers = true;
        let operand = self.operand(instruction.word(2)?)?;
        let number = self.module.number(operand.ty)?;
        let mut words = Words::new();
        for component in operand.words.chunks(number.words()) {
            let value = Float::from_words(number.bits(), component).single();
            let result = Float::Single(derivative(value));
            words.extend(result.to_words(number.bits()));
        }
        self.define(instruction, words)
    }

    /// Evaluates an input at the location that one of the interpolation functions names.
    pub(super) fn interpolate(&mut self, instruction: Instruction, op: Gl) -> Result<Words> {
        let location = match op {
            Gl::InterpolateAtCentroid => Location::Centroid,
            Gl::InterpolateAtSample => {
                let sample = self.scalar(instruction.word(5)?)?;
                Location::Sample(sample)
            }
            _ => {
                let offset = self.operand(instruction.word(5)?)?;
                let [x, y] = *offset.words else {
                    return Err(malformed!("an interpolation offset needs two floats"));
                };
                Location::Offset([x.as_float(), y.as_float()])
            }
        };
        let input = self.place(instruction.word(4)?)?;
        let Pointer::Cells(cells) = &input.pointer else {
            return Err(malformed!("{op:?} needs an input"));
        };
        if self.is_subroutine {
            return Err(unsupported!("{op:?} on a copy of an input"));
        }
        self.load_cells(input.ty, cells, Some(location))
    }
}
