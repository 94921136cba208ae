//! The virtual registers that hold each IR value. Constants get theirs when they are first used.

use iced_x86::Code;

use super::append::{reg, reg_or_home};
use super::{Selector, opcodes};
use crate::eval::mask_bits;
use crate::ir::{LANES, Lanes, Op, Type, Value};
use crate::machine::{Class, Home, VReg};
use crate::x86::target::Operand;
use crate::x86::target::Width::{Dword, Mask, Word, Xmm, Zmm};

/// The low and the high lanes of a value. For a uniform value, the same register twice. With
/// AVX-512, only the first counts.
pub(super) type Parts = [VReg; 2];

/// The registers that hold one IR value.
#[derive(Clone, Copy, Default)]
pub(super) struct Forms {
    general: Option<VReg>,
    parts: Option<Parts>,
    /// The general register is only a copy.
    pub born_in_vector: bool,
    /// The parts are only a copy.
    born_in_general: bool,
}

impl Selector<'_> {
    /// The class of the parts of a value.
    pub(super) fn class_of(&self, ty: Type) -> Class {
        if ty == Type::Bool && self.is_avx512() {
            Class::Mask
        } else {
            Class::Vector
        }
    }

    pub(super) fn general(&mut self, value: Value) -> VReg {
        match self.function.def(value).op {
            Op::Const(word) => self.immediate(word.into()),
            Op::ConstPtr(address) => self.immediate(address as u64),
            Op::Undef => self.immediate(0),
            op => match self.forms[value.index()].general {
                Some(general) => general,
                None => panic!("{op:?} is not uniform"),
            },
        }
    }

    pub(super) fn parts(&mut self, value: Value) -> Parts {
        let forms = self.forms[value.index()];
        // A copy of its own keeps the usual path from making one.
        if self.is_on_rare_path
            && forms.born_in_general
            && let Some(general) = forms.general
        {
            let class = self.class_of(self.function.def(value).ty);
            return [self.spread(general, class); 2];
        }
        if let Some(parts) = forms.parts {
            return parts;
        }
        let lanes = self.function.lanes_of(value);
        let lanes = lanes.expect("only constants are made on demand");
        let parts = self.constant_parts(self.function.def(value).ty, &lanes);
        self.forms[value.index()].parts = Some(parts);
        parts
    }

    fn immediate(&mut self, value: u64) -> VReg {
        let make = || {
            self.program
                .new_vreg(Class::General, Home::Immediate(value))
        };
        *self.immediates.entry(value).or_insert_with(make)
    }

    fn constant_parts(&mut self, ty: Type, lanes: &Lanes) -> Parts {
        if self.class_of(ty) == Class::Mask {
            let bits = mask_bits(lanes);
            let mask = self.program.add_to_pool(Class::Mask, &[bits]);
            return [mask; 2];
        }
        let first_high = LANES - self.lanes_per_part();
        let low = self.constant(|lane| lanes[lane]);
        let high = self.constant(|lane| lanes[first_high + lane]);
        [low, high]
    }

    /// A constant for one part, whose lanes are numbered from zero.
    pub(super) fn constant(&mut self, word_in: impl Fn(usize) -> u32) -> VReg {
        let count = self.lanes_per_part();
        let lanes: Lanes = std::array::from_fn(|lane| word_in(lane % count));
        let make = || self.program.add_to_pool(Class::Vector, &lanes[..count]);
        *self.constants.entry(lanes).or_insert_with(make)
    }

    /// Defines a uniform value that was made in a general register.
    pub(super) fn define_general(&mut self, value: Value, general: VReg) {
        let ty = self.function.def(value).ty;
        let mut parts = None;
        if ty != Type::Ptr {
            let spread = self.spread(general, self.class_of(ty));
            parts = Some([spread; 2]);
        }
        self.forms[value.index()] = Forms {
            general: Some(general),
            parts,
            born_in_vector: false,
            born_in_general: true,
        };
    }

    /// Defines a value that was made in vector or mask registers.
    pub(super) fn define_parts(&mut self, value: Value, parts: Parts) {
        let mut general = None;
        if !self.function.def(value).varying {
            general = Some(self.first_lane(parts[0]));
        }
        self.forms[value.index()] = Forms {
            general,
            parts: Some(parts),
            born_in_vector: true,
            born_in_general: false,
        };
    }

    /// Defines a uniform word that was made in both of its forms.
    pub(super) fn define_both(&mut self, value: Value, general: VReg, vector: VReg) {
        self.forms[value.index()] = Forms {
            general: Some(general),
            parts: Some([vector; 2]),
            born_in_vector: false,
            born_in_general: false,
        };
    }

    /// Loads a uniform word in both of its forms.
    pub(super) fn define_loaded(&mut self, value: Value, from: Operand, may_change: bool) {
        let vector = self.compute_vector(opcodes::BROADCAST, &[from]);
        let general = self.compute(Code::Mov_r32_rm32, Dword, &[from]);
        if may_change {
            self.twins.insert(general, vector);
        }
        self.define_both(value, general, vector);
    }

    /// Copies a general register into every lane of a vector, or its low bits into a mask.
    pub(super) fn spread(&mut self, general: VReg, class: Class) -> VReg {
        let word = reg(general, Dword);
        if class == Class::Mask {
            self.compute(Code::VEX_Kmovw_kr_r32, Mask, &[word])
        } else if self.is_avx512() {
            self.compute(Code::EVEX_Vpbroadcastd_zmm_k1z_r32, Zmm, &[word])
        } else {
            let first = self.compute(
                Code::VEX_Vmovd_xmm_rm32,
                Xmm,
                &[reg_or_home(general, Dword)],
            );
            self.compute_vector(opcodes::BROADCAST, &[reg(first, Xmm)])
        }
    }

    /// The first word of a vector, or the truth of a mask whose lanes agree.
    pub(super) fn first_lane(&mut self, part: VReg) -> VReg {
        if self.program.class(part) == Class::Mask {
            let bits = self.part_bits(part);
            self.compute(Code::Movsx_r32_rm16, Dword, &[reg(bits, Word)])
        } else {
            self.compute(self.pick(opcodes::FIRST_WORD), Dword, &[reg(part, Xmm)])
        }
    }

    /// A bit for each lane in one part of a mask.
    pub(super) fn part_bits(&mut self, part: VReg) -> VReg {
        self.compute(self.pick(opcodes::MASK_BITS), Dword, &[self.whole(part)])
    }
}
