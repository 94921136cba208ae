//! Addresses, and the loads and stores of a word, a vector or four quads.

use iced_x86::Code;

use super::append::{plain, reg};
use super::{QUAD, Selector, WORD_BYTES, opcodes};
use crate::ir::{Atomic, Def, LANES, Op, Place, Type, Value};
use crate::machine::Operand::{Immediate, Memory};
use crate::machine::VReg;
use crate::x86::layout::SCRATCH;
use crate::x86::target::Width::{Byte, Dword, Mask, Qword, Word, Xmm};
use crate::x86::target::{Address, Form, Instruction, Operand};

/// Whether a constant offset is small enough to be added to a signed 32-bit displacement.
pub(super) fn fits_displacement(offset: u32) -> bool {
    offset < 1 << 30
}

impl Selector<'_> {
    /// Folds the addition that made the pointer, if one did.
    pub(super) fn address(&mut self, pointer: Value, displacement: i32) -> Address {
        let def = self.function.def(pointer);
        if def.op != Op::PtrAdd {
            return self.base_address(pointer, displacement);
        }
        let base = def.args[0];
        let offset = def.args[1];
        if let Some(offset) = self.function.word_of(offset)
            && fits_displacement(offset)
        {
            return self.base_address(base, displacement + offset as i32);
        }
        let index = self.general(offset).as_width(Qword);
        self.base_address(base, displacement).indexed(index, 1)
    }

    /// An address that has no index.
    pub(super) fn base_address(&mut self, pointer: Value, displacement: i32) -> Address {
        if let Op::Scratch(offset) = self.function.def(pointer).op {
            return Address::frame(SCRATCH + offset as i32 + displacement);
        }
        let base = self.general(pointer);
        Address::based(base.as_width(Qword), displacement)
    }

    pub(super) fn load(&mut self, value: Value, def: &Def, place: Place) {
        let address = self.address(def.args[0], place.displacement);
        if def.ty == Type::Ptr {
            let pointer = self.compute_from(Code::Mov_r64_rm64, Qword, address);
            self.define_general(value, pointer);
        } else {
            self.count_broadcast();
            self.define_loaded(value, Memory(address), !place.invariant);
        }
    }

    pub(super) fn load_narrow(&mut self, value: Value, pointer: Value, place: Place, bytes: u8) {
        let address = self.address(pointer, place.displacement);
        let code = match bytes {
            1 => Code::Movzx_r32_rm8,
            _ => Code::Movzx_r32_rm16,
        };
        let word = self.compute_from(code, Dword, address);
        self.define_general(value, word);
    }

    pub(super) fn atomic(&mut self, value: Value, def: &Def, op: Atomic) {
        let width = if def.ty == Type::Ptr { Qword } else { Dword };
        let code = match (op, width) {
            (Atomic::Add, Qword) => Code::Xadd_rm64_r64,
            (Atomic::Add, _) => Code::Xadd_rm32_r32,
            (Atomic::CompareExchange, Qword) => Code::Cmpxchg_rm64_r64,
            (Atomic::CompareExchange, _) => Code::Cmpxchg_rm32_r32,
        };
        let address = self.address(def.args[0], 0);
        let mut operands = vec![reg(self.general(def.args[1]), width), Memory(address)];
        if let Some(&new) = def.args.get(2) {
            operands.push(reg(self.general(new), width));
        }
        let instruction = Instruction {
            form: Form::Tied,
            is_atomic: true,
            ..plain(code, &operands)
        };
        let old = self.append_with_result(width, instruction);
        self.define_general(value, old);
    }

    pub(super) fn load_vector(&mut self, value: Value, args: &[Value], place: Place) {
        let address = self.address(args[0], place.displacement);
        let parts = self.each_part(|this, part| {
            let address = address.plus(this.part_offset(part));
            this.compute_vector(opcodes::LOAD, &[Memory(address)])
        });
        self.define_parts(value, parts);
    }

    pub(super) fn load_quads(&mut self, value: Value, pointers: &[Value], place: Place) {
        let count = self.quads_per_part();
        let parts = if pointers[..count] == pointers[pointers.len() - count..] {
            [self.load_part_from(&pointers[..count], place); 2]
        } else {
            self.each_part(|this, part| {
                this.load_part_from(&pointers[part * count..][..count], place)
            })
        };
        self.define_parts(value, parts);
    }

    /// Takes a pointer for each quad of the part.
    fn load_part_from(&mut self, pointers: &[Value], place: Place) -> VReg {
        let function = self.function;
        let split = |pointer: Value| {
            let def = function.def(pointer);
            let constant = (def.op == Op::PtrAdd).then(|| function.word_of(def.args[1]));
            match constant.flatten() {
                Some(offset) => (def.args[0], u64::from(offset)),
                None => (pointer, 0),
            }
        };
        let has_stride = |stride: u64| {
            pointers.windows(2).all(|pair| {
                let (base, offset) = split(pair[0]);
                split(pair[1]) == (base, offset + stride)
            })
        };
        let codes = if has_stride(0) {
            opcodes::BROADCAST_QUAD
        } else if has_stride((QUAD * WORD_BYTES) as u64) {
            opcodes::LOAD
        } else {
            let address_of =
                |this: &mut Self, quad| this.address(pointers[quad], place.displacement);
            return self.load_part_by_quads(address_of);
        };
        let address = self.address(pointers[0], place.displacement);
        self.compute_vector(codes, &[Memory(address)])
    }

    pub(super) fn load_part_by_quads(
        &mut self,
        mut address_of: impl FnMut(&mut Self, usize) -> Address,
    ) -> VReg {
        let first = address_of(self, 0);
        let mut part = self.compute_from(self.pick(opcodes::LOAD_QUAD), Xmm, first);
        for quad in 1..self.quads_per_part() {
            let address = address_of(self, quad);
            part = self.insert_quad(part, quad, Memory(address));
        }
        part
    }

    pub(super) fn insert_quad(&mut self, part: VReg, quad: usize, words: Operand) -> VReg {
        let operands = [self.whole(part), words, Immediate(quad as i32)];
        self.compute_vector(opcodes::INSERT_QUAD, &operands)
    }

    /// A register whose low 128 bits are the given quad of `part`.
    pub(super) fn quad_of(&mut self, part: VReg, quad: usize) -> VReg {
        if quad == 0 {
            return part;
        }
        let operands = [self.whole(part), Immediate(quad as i32)];
        self.compute(self.pick(opcodes::EXTRACT_QUAD), Xmm, &operands)
    }

    pub(super) fn store(&mut self, args: &[Value], place: Place, bytes: u8) {
        let to = Memory(self.address(args[0], place.displacement));
        if usize::from(bytes) == WORD_BYTES && self.any_born_in_vector(&args[1..]) {
            let vector = self.parts(args[1])[0];
            self.perform(self.pick(opcodes::FIRST_WORD), &[to, reg(vector, Xmm)]);
            return;
        }
        let word = self.general(args[1]);
        match bytes {
            1 => self.perform(Code::Mov_rm8_r8, &[to, reg(word, Byte)]),
            2 => self.perform(Code::Mov_rm16_r16, &[to, reg(word, Word)]),
            _ => self.perform(Code::Mov_rm32_r32, &[to, reg(word, Dword)]),
        }
    }

    pub(super) fn store_vector(&mut self, args: &[Value], place: Place) {
        let address = self.address(args[0], place.displacement);
        let parts = self.parts(args[1]);
        let masks = args.get(2).map(|&mask| self.parts(mask));
        for part in 0..self.part_count() {
            let address = address.plus(self.part_offset(part));
            let mask = masks.map(|masks| masks[part]);
            self.store_part(address, parts[part], mask);
        }
    }

    fn store_part(&mut self, address: Address, part: VReg, mask: Option<VReg>) {
        let to = Memory(address);
        let words = self.whole(part);
        let code = self.pick(opcodes::STORE);
        match mask {
            None => self.perform(code, &[to, words]),
            Some(mask) if self.is_avx512() => self.perform_masked(code, &[to, words], mask),
            Some(mask) => {
                let operands = [to, self.whole(mask), words];
                self.perform(Code::VEX_Vmaskmovps_m256_ymm_ymm, &operands);
            }
        }
    }

    pub(super) fn store_quads(&mut self, args: &[Value], place: Place) {
        let (pointers, rest) = args.split_at(LANES / QUAD);
        let parts = self.parts(rest[0]);
        let masks = self.parts(rest[1]);
        for (quad, &pointer) in pointers.iter().enumerate() {
            let address = self.address(pointer, place.displacement);
            let part = quad / self.quads_per_part();
            let quad_in_part = quad % self.quads_per_part();
            self.merge_quad(address, parts[part], masks[part], quad_in_part);
        }
    }

    fn merge_quad(&mut self, address: Address, part: VReg, mask: VReg, quad: usize) {
        let store = self.pick(opcodes::STORE_QUAD);
        let words = self.quad_of(part, quad);
        if self.is_avx512() {
            let operands = [self.whole(mask), Immediate((QUAD * quad) as i32)];
            let mask = self.compute(Code::VEX_Kshiftrw_kr_kr_imm8, Mask, &operands);
            self.perform_masked(store, &[Memory(address), reg(words, Xmm)], mask);
        } else {
            let mask = self.quad_of(mask, quad);
            let old = self.compute_from(self.pick(opcodes::LOAD_QUAD), Xmm, address);
            let operands = [reg(old, Xmm), reg(words, Xmm), reg(mask, Xmm)];
            let merged = self.compute(Code::VEX_Vblendvps_xmm_xmm_xmmm128_xmm, Xmm, &operands);
            self.perform(store, &[Memory(address), reg(merged, Xmm)]);
        }
    }

    /// A store under an AVX-512 mask.
    fn perform_masked(&mut self, code: Code, operands: &[Operand], mask: VReg) {
        self.append(Instruction {
            mask: Some(mask.as_width(Mask)),
            ..plain(code, operands)
        });
    }
}
