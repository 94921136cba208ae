//! Types, and how their values flatten to words.

use spirv::{Dim, Op, StorageClass};

use super::instruction::Instruction;
use super::{Id, Module};
use crate::environment::{ImageType, TexelKind};
use crate::error::{Error, MAX_TYPE_NESTING, MAX_VALUE_WORDS, Result, malformed, unsupported};

/// A scalar type, with its width in bits.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Number {
    Bool,
    Int { bits: u32, signed: bool },
    Float(u32),
}

impl Number {
    pub fn bits(self) -> u32 {
        match self {
            Number::Bool => 32,
            Number::Int { bits, .. } | Number::Float(bits) => bits,
        }
    }

    pub fn words(self) -> usize {
        self.bits().div_ceil(32) as usize
    }
}

#[derive(Debug)]
pub(crate) enum Kind {
    Scalar,
    Vector {
        element: Id,
        count: u32,
    },
    Matrix {
        column: Id,
        count: u32,
    },
    /// A runtime array has no count.
    Array {
        element: Id,
        count: Option<u32>,
    },
    /// Each member's type and first word.
    Struct(Vec<(Id, u32)>),
    Pointer {
        class: StorageClass,
        pointee: Id,
    },
    Image(ImageType),
    SampledImage(Id),
    /// Void, functions and samplers.
    Other,
}

#[derive(Debug)]
pub(crate) struct Type {
    pub kind: Kind,
    /// For scalars, vectors and matrices. A device address counts as a 64-bit integer.
    pub number: Option<Number>,
    /// Saturates, since types in buffers may be larger than any value.
    pub words: u32,
    pub has_array: bool,
    depth: u32,
}

impl Type {
    pub fn number(&self) -> Result<Number> {
        self.number
            .ok_or_else(|| malformed!("a number was expected"))
    }

    /// The size of a value of this type, if values may be that large.
    pub fn value_words(&self) -> Result<usize> {
        let limit = MAX_VALUE_WORDS as usize;
        Some(self.words as usize)
            .filter(|&words| words <= limit)
            .ok_or(Error::TooLarge("the words in a value", limit))
    }

    /// The type and number of elements, for the composites whose elements are alike.
    pub fn elements(&self) -> Option<(Id, Option<u32>)> {
        match self.kind {
            Kind::Vector { element, count }
            | Kind::Matrix {
                column: element,
                count,
            } => Some((element, Some(count))),
            Kind::Array { element, count } => Some((element, count)),
            _ => None,
        }
    }
}

impl Module {
    pub fn ty(&self, id: Id) -> Result<&Type> {
        self.types
            .get(&id)
            .ok_or_else(|| malformed!("%{id} is not a type"))
    }

    pub fn pointee(&self, pointer: Id) -> Result<(StorageClass, Id)> {
        match self.ty(pointer)?.kind {
            Kind::Pointer { class, pointee } => Ok((class, pointee)),
            _ => Err(malformed!("%{pointer} is not a pointer type")),
        }
    }

    /// The type and first word of a composite's member.
    pub fn member(&self, composite: Id, index: u32) -> Result<(Id, u32)> {
        let ty = self.ty(composite)?;
        let found = match (&ty.kind, ty.elements()) {
            (Kind::Struct(members), _) => members.get(index as usize).copied(),
            (_, Some((element, Some(count)))) if index < count => {
                Some((element, index.saturating_mul(self.ty(element)?.words)))
            }
            _ => None,
        };
        found.ok_or_else(|| malformed!("type %{composite} has no member {index}"))
    }

    /// Returns whether the instruction declared a type.
    pub(super) fn declare_type(&mut self, instruction: Instruction) -> Result<bool> {
        let leaf = |kind: Kind, number: Option<Number>, words: u32| Type {
            kind,
            number,
            words,
            has_array: false,
            depth: 0,
        };
        let scalar = |number: Number| leaf(Kind::Scalar, Some(number), number.words() as u32);
        let ty = match (instruction.op, instruction.from(1)) {
            (Op::TypeVoid | Op::TypeFunction | Op::TypeSampler, _) => leaf(Kind::Other, None, 0),
            (Op::TypeBool, _) => scalar(Number::Bool),
            (Op::TypeInt, &[bits @ (8 | 16 | 32 | 64), signed]) => scalar(Number::Int {
                bits,
                signed: signed != 0,
            }),
            (Op::TypeFloat, &[bits @ (16 | 32 | 64)]) => scalar(Number::Float(bits)),
            (Op::TypeVector, &[element, count @ 2..=4])
                if matches!(self.ty(element)?.kind, Kind::Scalar) =>
            {
                self.repeated(Kind::Vector { element, count }, element, count)?
            }
            (Op::TypeMatrix, &[column, count @ 2..=4])
                if matches!(self.ty(column)?.kind, Kind::Vector { .. }) =>
            {
                self.repeated(Kind::Matrix { column, count }, column, count)?
            }
            (Op::TypeArray | Op::TypeRuntimeArray, &[element, ref length @ ..]) => {
                let count = length
                    .first()
                    .map(|&length| self.constant_word(length))
                    .transpose()?;
                Type {
                    number: None,
                    has_array: true,
                    ..self.repeated(Kind::Array { element, count }, element, count.unwrap_or(0))?
                }
            }
            (Op::TypeStruct, members) => self.structure(members)?,
            (Op::TypePointer | Op::TypeForwardPointer, _) => {
                let class = instruction.enumerant(1, StorageClass::from_u32)?;
                let kind = Kind::Pointer {
                    class,
                    pointee: instruction.word(2).unwrap_or(0),
                };
                match class {
                    StorageClass::PhysicalStorageBuffer => leaf(
                        kind,
                        Some(Number::Int {
                            bits: 64,
                            signed: false,
                        }),
                        2,
                    ),
                    // A variable pointer is a base address, a size and an offset.
                    _ => leaf(kind, None, 4),
                }
            }
            (Op::TypeImage, _) => leaf(Kind::Image(self.image_type(instruction)?), None, 0),
            (Op::TypeSampledImage, &[image]) => leaf(Kind::SampledImage(image), None, 0),
            (Op::TypeInt | Op::TypeFloat | Op::TypeVector | Op::TypeMatrix, operands) => {
                return Err(unsupported!(
                    "Op{:?} with the operands {operands:?}",
                    instruction.op
                ));
            }
            _ => return Ok(false),
        };
        if ty.depth > MAX_TYPE_NESTING {
            return Err(Error::TooLarge(
                "the nesting of types",
                MAX_TYPE_NESTING as usize,
            ));
        }
        let id = instruction.word(0)?;
        let words = ty.words;
        let completes_pointer = |earlier: &Type| {
            matches!(earlier.kind, Kind::Pointer { pointee: 0, .. })
                && instruction.op == Op::TypePointer
                && earlier.words == words
        };
        match self.types.insert(id, ty) {
            Some(earlier) if !completes_pointer(&earlier) => {
                Err(malformed!("%{id} is defined twice"))
            }
            _ => Ok(true),
        }
    }

    fn repeated(&self, kind: Kind, element: Id, count: u32) -> Result<Type> {
        let element = self.ty(element)?;
        Ok(Type {
            kind,
            words: element.words.saturating_mul(count),
            depth: element.depth + 1,
            ..*element
        })
    }

    fn structure(&self, members: &[Id]) -> Result<Type> {
        let mut placed = Vec::new();
        let mut words = 0_u32;
        let mut has_array = false;
        let mut depth = 0;
        for &member in members {
            let ty = self.ty(member)?;
            placed.push((member, words));
            words = words.saturating_add(ty.words);
            has_array = has_array | ty.has_array;
            depth = depth.max(ty.depth + 1);
        }
        Ok(Type {
            kind: Kind::Struct(placed),
            number: None,
            words,
            has_array,
            depth,
        })
    }

    fn image_type(&self, instruction: Instruction) -> Result<ImageType> {
        let kind = match self.ty(instruction.word(1)?)?.number {
            Some(Number::Int { signed: true, .. }) => TexelKind::Signed,
            Some(Number::Int { .. }) => TexelKind::Unsigned,
            _ => TexelKind::Float,
        };
        let dim = instruction.enumerant(2, Dim::from_u32)?;
        Ok(ImageType {
            dim,
            arrayed: instruction.word(4)? != 0,
            multisampled: instruction.word(5)? != 0,
            kind,
        })
    }
}
