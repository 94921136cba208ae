//! Types, and how their values flatten to words.

use spirv::{CooperativeMatrixUse, Decoration, Dim, Op, Scope, StorageClass};

use super::decorations::Decorated;
use super::instruction::Instruction;
use super::{Id, Module};
use crate::environment::{ImageType, TexelKind};
use crate::error::{Error, MAX_TYPE_NESTING, MAX_VALUE_WORDS, Result, malformed, unsupported};

/// The pointee of a pointer type that has only been declared forward.
const UNKNOWN_POINTEE: Id = 0;
/// The pointee of an untyped pointer, which each instruction that uses the pointer supplies.
pub(crate) const UNTYPED: Id = Id::MAX;
/// A variable pointer is a base address, a size and an offset.
const VARIABLE_POINTER_WORDS: u32 = 4;

/// The rows and the columns of a cooperative matrix, and so the components that each lane has.
pub const MATRIX_SIDE: u32 = scoria_jit::LANES as u32;

/// A scalar type, with its width in bits.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Number {
    Bool,
    Int { bits: u32, signed: bool },
    Float(u32),
}

impl Number {
    const ADDRESS: Number = Number::Int {
        bits: 64,
        signed: false,
    };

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

/// One part of a composite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub ty: Id,
    /// Where it starts in the flattened value.
    pub first_word: u32,
}

/// The parts of a composite whose parts are alike.
#[derive(Clone, Copy)]
pub(crate) struct Elements {
    pub ty: Id,
    /// A runtime array has no count.
    pub count: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PointerType {
    pub class: StorageClass,
    pub pointee: Id,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CooperativeMatrix {
    pub component: Id,
    /// Rows and columns. A size that Scoria lacks is refused only where it matters.
    pub size: [u32; 2],
    pub role: CooperativeMatrixUse,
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
    CooperativeMatrix(CooperativeMatrix),
    Struct(Vec<Member>),
    Pointer(PointerType),
    Image(ImageType),
    SampledImage(Id),
    Sampler,
    /// Void, functions, and the descriptors of buffers.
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
    /// A type that has no parts and is not a number.
    fn leaf(kind: Kind, words: u32) -> Type {
        Type {
            kind,
            number: None,
            words,
            has_array: false,
            depth: 0,
        }
    }

    fn numeric(kind: Kind, number: Number) -> Type {
        Type {
            number: Some(number),
            ..Type::leaf(kind, number.words() as u32)
        }
    }

    fn pointer(instruction: Instruction) -> Result<Type> {
        let class = instruction.enumerant(1, StorageClass::from_u32)?;
        let pointee = match instruction.op {
            Op::TypeUntypedPointerKHR => UNTYPED,
            _ => instruction.optional(2).unwrap_or(UNKNOWN_POINTEE),
        };
        let kind = Kind::Pointer(PointerType { class, pointee });
        if class == StorageClass::PhysicalStorageBuffer {
            Ok(Type::numeric(kind, Number::ADDRESS))
        } else {
            Ok(Type::leaf(kind, VARIABLE_POINTER_WORDS))
        }
    }

    fn is_forward_pointer(&self) -> bool {
        matches!(self.kind, Kind::Pointer(pointer) if pointer.pointee == UNKNOWN_POINTEE)
    }

    pub fn number(&self) -> Result<Number> {
        self.number
            .ok_or_else(|| malformed!("a number was expected"))
    }

    /// The size of a value of this type, if values may be that large.
    pub fn value_words(&self) -> Result<usize> {
        if self.words > MAX_VALUE_WORDS {
            return Err(Error::TooLarge(
                "the words in a value",
                MAX_VALUE_WORDS as usize,
            ));
        }
        Ok(self.words as usize)
    }

    pub fn elements(&self) -> Option<Elements> {
        match self.kind {
            Kind::Vector { element: ty, count } | Kind::Matrix { column: ty, count } => {
                Some(Elements {
                    ty,
                    count: Some(count),
                })
            }
            Kind::Array { element: ty, count } => Some(Elements { ty, count }),
            Kind::CooperativeMatrix(matrix) => Some(Elements {
                ty: matrix.component,
                count: Some(MATRIX_SIDE),
            }),
            _ => None,
        }
    }

    /// How often the parts that a value is built from are repeated to fill it.
    pub fn copies_of_parts(&self) -> usize {
        match self.kind {
            Kind::CooperativeMatrix(_) => MATRIX_SIDE as usize,
            _ => 1,
        }
    }

    /// The number of elements, if it has elements and their number is fixed.
    pub fn count(&self) -> Option<u32> {
        self.elements()?.count
    }
}

impl Module {
    pub fn ty(&self, id: Id) -> Result<&Type> {
        self.types
            .get(&id)
            .ok_or_else(|| malformed!("%{id} is not a type"))
    }

    /// The scalar type that a scalar, vector or matrix type is made of.
    pub fn number(&self, ty: Id) -> Result<Number> {
        self.ty(ty)?.number()
    }

    pub fn pointer_type(&self, ty: Id) -> Result<PointerType> {
        match self.ty(ty)?.kind {
            Kind::Pointer(pointer) => Ok(pointer),
            _ => Err(malformed!("%{ty} is not a pointer type")),
        }
    }

    pub fn pointee(&self, pointer_type: Id) -> Result<Id> {
        Ok(self.pointer_type(pointer_type)?.pointee)
    }

    pub fn is_block(&self, ty: Id) -> bool {
        self.decorations.of(ty).has(Decoration::Block)
    }

    pub fn array_stride(&self, ty: Id) -> Option<u32> {
        let decorated = self.decorations.of(ty);
        let named = || {
            self.constant_word(decorated.get(Decoration::ArrayStrideIdEXT)?)
                .ok()
        };
        decorated.get(Decoration::ArrayStride).or_else(named)
    }

    /// Takes the decorations of a struct's member.
    pub fn member_offset(&self, member: &Decorated) -> u32 {
        let named = || {
            self.constant_word(member.get(Decoration::OffsetIdEXT)?)
                .ok()
        };
        member.get(Decoration::Offset).or_else(named).unwrap_or(0)
    }

    pub fn member(&self, composite: Id, index: u32) -> Result<Member> {
        let ty = self.ty(composite)?;
        if let Kind::Struct(members) = &ty.kind
            && let Some(&member) = members.get(index as usize)
        {
            return Ok(member);
        }
        if let Some(elements) = ty.elements()
            && index < elements.count.unwrap_or(0)
        {
            return Ok(Member {
                ty: elements.ty,
                first_word: index.saturating_mul(self.ty(elements.ty)?.words),
            });
        }
        Err(malformed!("type %{composite} has no member {index}"))
    }

    /// Returns whether the instruction declared a type.
    pub(super) fn declare_type(&mut self, instruction: Instruction) -> Result<bool> {
        let Some(ty) = self.read_type(instruction)? else {
            return Ok(false);
        };
        if ty.depth > MAX_TYPE_NESTING {
            return Err(Error::TooLarge(
                "the nesting of types",
                MAX_TYPE_NESTING as usize,
            ));
        }
        let id = instruction.word(0)?;
        if let Some(earlier) = self.types.get(&id) {
            let completes_pointer = earlier.is_forward_pointer()
                && matches!(instruction.op, Op::TypePointer | Op::TypeUntypedPointerKHR)
                && earlier.words == ty.words;
            if !completes_pointer {
                return Err(malformed!("%{id} is defined twice"));
            }
        }
        self.types.insert(id, ty);
        Ok(true)
    }

    /// Gives `None` if the instruction is of another kind.
    fn read_type(&self, instruction: Instruction) -> Result<Option<Type>> {
        let scalar = |number: Number| Type::numeric(Kind::Scalar, number);
        let ty = match (instruction.op, instruction.from(1)) {
            (Op::TypeVoid | Op::TypeFunction | Op::TypeBufferEXT, _) => Type::leaf(Kind::Other, 0),
            (Op::TypeSampler, _) => Type::leaf(Kind::Sampler, 0),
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
            (Op::TypeArray | Op::TypeRuntimeArray, &[element, ..]) => {
                self.array(element, instruction.optional(2))?
            }
            (Op::TypeCooperativeMatrixKHR, &[component, scope, rows, columns, role]) => {
                self.cooperative_matrix(component, scope, [rows, columns], role)?
            }
            (Op::TypeStruct, members) => self.structure(members)?,
            (Op::TypePointer | Op::TypeForwardPointer | Op::TypeUntypedPointerKHR, _) => {
                Type::pointer(instruction)?
            }
            (Op::TypeImage, _) => Type::leaf(Kind::Image(self.image_type(instruction)?), 0),
            (Op::TypeSampledImage, &[image]) => Type::leaf(Kind::SampledImage(image), 0),
            (Op::TypeInt | Op::TypeFloat | Op::TypeVector | Op::TypeMatrix, operands) => {
                return Err(unsupported!(
                    "Op{:?} with the operands {operands:?}",
                    instruction.op
                ));
            }
            _ => return Ok(None),
        };
        Ok(Some(ty))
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

    /// `length` names a constant, unless it is a runtime array.
    fn array(&self, element: Id, length: Option<Id>) -> Result<Type> {
        let count = length.map(|id| self.constant_word(id)).transpose()?;
        let kind = Kind::Array { element, count };
        Ok(Type {
            number: None,
            has_array: true,
            ..self.repeated(kind, element, count.unwrap_or(0))?
        })
    }

    /// All but `component` name constants.
    fn cooperative_matrix(
        &self,
        component: Id,
        scope: Id,
        [rows, columns]: [Id; 2],
        role: Id,
    ) -> Result<Type> {
        if self.constant_word(scope)? != Scope::Subgroup as u32 {
            return Err(unsupported!("a cooperative matrix beyond a subgroup"));
        }
        let role = CooperativeMatrixUse::from_u32(self.constant_word(role)?);
        let (Some(role), Kind::Scalar) = (role, &self.ty(component)?.kind) else {
            return Err(malformed!("a cooperative matrix has no such type or use"));
        };
        let matrix = CooperativeMatrix {
            component,
            size: [self.constant_word(rows)?, self.constant_word(columns)?],
            role,
        };
        self.repeated(Kind::CooperativeMatrix(matrix), component, MATRIX_SIDE)
    }

    fn structure(&self, members: &[Id]) -> Result<Type> {
        let mut placed = Vec::new();
        let mut words = 0_u32;
        let mut has_array = false;
        let mut depth = 0;
        for &member in members {
            let ty = self.ty(member)?;
            placed.push(Member {
                ty: member,
                first_word: words,
            });
            words = words.saturating_add(ty.words);
            has_array |= ty.has_array;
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
        let sampled_type = self.ty(instruction.word(1)?)?;
        let kind = match sampled_type.number {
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
            is_storage: instruction.word(6)? == 2,
            is_wide: sampled_type.words == 2,
        })
    }
}
