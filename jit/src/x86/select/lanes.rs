//! Operations that move data between lanes, or between vectors and general registers.

use iced_x86::Code as C;

use super::vector::{AND, OR, Pair, SHIFT_LEFT};
use super::{Forms, Selector, reg, reg_or_home};
use crate::ir::{Compare, Def, LANES, Op, Value};
use crate::x86::machine::Width::{Dword, Mask, Qword, Word, Xmm, Ymm, Zmm};
use crate::x86::machine::{Address, Class, Condition, Form, Operand, TEMPORARIES, VReg};

pub(super) const STORE: Pair = [C::VEX_Vmovups_ymmm256_ymm, C::EVEX_Vmovups_zmmm512_k1z_zmm];
const BROADCAST: Pair = [
    C::VEX_Vpbroadcastd_ymm_xmmm32,
    C::EVEX_Vpbroadcastd_zmm_k1z_xmmm32,
];
const PERMUTE: Pair = [
    C::VEX_Vpermd_ymm_ymm_ymmm256,
    C::EVEX_Vpermd_zmm_k1z_zmm_zmmm512b32,
];

impl Selector<'_> {
    /// Copies a general register into every lane.
    pub(super) fn spread(&mut self, general: VReg, class: Class) -> VReg {
        if class == Class::Mask {
            self.compute(C::VEX_Kmovw_kr_r32, Mask, &[reg(general, Dword)])
        } else if self.program.wide {
            self.compute(
                C::EVEX_Vpbroadcastd_zmm_k1z_r32,
                Zmm,
                &[reg(general, Dword)],
            )
        } else {
            let first = self.compute(C::VEX_Vmovd_xmm_rm32, Xmm, &[reg_or_home(general, Dword)]);
            self.compute(BROADCAST[0], Ymm, &[reg(first, Xmm)])
        }
    }

    /// The first word of a vector, or the truth of a mask whose lanes agree.
    pub(super) fn first_lane(&mut self, vreg: VReg) -> VReg {
        if self.program.class(vreg) == Class::Mask {
            let bits = self.part_bits(vreg);
            return self.compute(C::Movsx_r32_rm16, Dword, &[reg(bits, Word)]);
        }
        self.compute(
            self.pick([C::VEX_Vmovd_rm32_xmm, C::EVEX_Vmovd_rm32_xmm]),
            Dword,
            &[reg(vreg, Xmm)],
        )
    }

    fn part_bits(&mut self, part: VReg) -> VReg {
        self.compute(
            self.pick([C::VEX_Vmovmskps_r32_ymm, C::VEX_Kmovw_r32_kr]),
            Dword,
            &[self.whole(part)],
        )
    }

    /// Loads a uniform word in both of its forms.
    pub(super) fn define_loaded(&mut self, value: Value, address: Address) {
        let general = self.compute(C::Mov_r32_rm32, Dword, &[Operand::Memory(address)]);
        let vector = self.compute(
            self.pick(BROADCAST),
            self.full_width(),
            &[Operand::Memory(address)],
        );
        self.forms[value.index()] = Forms {
            general: Some(general),
            parts: Some([vector; 2]),
            born_in_vector: false,
        };
    }

    /// Puts a part in the frame, where its lanes can be read one by one, and returns the address of its first lane.
    pub(super) fn set_aside(&mut self, vreg: VReg, part: usize) -> Address {
        let address = Address::frame(TEMPORARIES + (4 * part * self.lanes_per_part()) as i32);
        self.append(
            self.pick(STORE),
            None,
            &[Operand::Memory(address), self.whole(vreg)],
        );
        address
    }

    pub(super) fn test_any(&mut self, mask: Value) -> Condition {
        self.flush();
        let (opposite, parts) = match self.function.complement_of(mask) {
            Some(opposite) => (true, self.parts(opposite)),
            None => (false, self.parts(mask)),
        };
        if self.program.wide {
            // The carry is set if all lanes are, and zero if none is.
            self.set_flags(
                C::VEX_Kortestw_kr_kr,
                &[self.whole(parts[0]), self.whole(parts[0])],
            );
            return if opposite {
                Condition::BELOW.negated()
            } else {
                Condition::NOT_EQUAL
            };
        }
        let joined = self.commutative(if opposite { AND } else { OR }, parts[0], parts[1]);
        let bits = self.part_bits(joined);
        self.set_flags(
            C::Cmp_rm32_imm32,
            &[
                reg(bits, Dword),
                Operand::Immediate(if opposite { 0xff } else { 0 }),
            ],
        );
        Condition::NOT_EQUAL
    }

    pub(super) fn across_lanes(&mut self, value: Value, def: &Def) {
        self.flush();
        let count = self.part_count();
        let source = def.args[0];
        match def.op {
            Op::Bits => {
                let parts = self.parts(source);
                let mut bits = self.part_bits(parts[0]);
                if count == 2 {
                    let high = self.part_bits(parts[1]);
                    let high = self.with_immediate(C::Shl_rm32_imm8, high, 8);
                    bits = self.compute_as(
                        Form::Tied,
                        C::Or_r32_rm32,
                        Dword,
                        &[reg(bits, Dword), reg(high, Dword)],
                    );
                }
                self.define_general(value, bits);
            }
            Op::FromBits if self.program.wide => {
                let bits = self.general(source);
                let mask = self.spread(bits, Class::Mask);
                self.define_parts(value, [mask; 2]);
            }
            Op::FromBits => {
                let bits = self.parts(source)[0];
                let parts = self.each_part(2, |this, part| {
                    let own_bit = this.constant(|lane| 1 << (8 * part + lane));
                    let isolated = this.commutative(AND, bits, own_bit);
                    this.vector_compare(Compare::Eq, isolated, own_bit)
                });
                self.define_parts(value, parts);
            }
            Op::Extract if self.function.word_of(def.args[1]) == Some(0) => {
                let first = self.parts(source)[0];
                let vector =
                    self.compute(self.pick(BROADCAST), self.full_width(), &[reg(first, Xmm)]);
                let general = Some(self.first_lane(first));
                self.forms[value.index()] = Forms {
                    general,
                    parts: Some([vector; 2]),
                    born_in_vector: false,
                };
            }
            Op::Extract => {
                let parts = self.parts(source);
                let lane = self.general(def.args[1]);
                for part in 0..count {
                    let _ = self.set_aside(parts[part], part);
                }
                let lane = self.with_immediate(C::And_rm32_imm32, lane, LANES as u32 - 1);
                let address = Address {
                    index: Some(lane.as_width(Qword)),
                    scale: 4,
                    ..Address::frame(TEMPORARIES)
                };
                self.define_loaded(value, address);
            }
            _ => {
                let parts = self.parts(source);
                let lanes = self.parts(def.args[1]);
                let shuffled = self.each_part(count, |this, part| {
                    let low = this.ordered(PERMUTE, lanes[part], parts[0]);
                    if count == 1 {
                        return low;
                    }
                    let high = this.ordered(PERMUTE, lanes[part], parts[1]);
                    let is_high = this.shift(SHIFT_LEFT, lanes[part], 28);
                    this.blend(is_high, high, low)
                });
                self.define_parts(value, shuffled);
            }
        }
    }
}
