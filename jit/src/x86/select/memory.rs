//! Loads and stores.
//!
//! Gathers are built from scalar addressing, a quad at a time. That is no slower than the gather instructions on
//! current CPUs, and it loads up to four neighbouring words of a lane for the price of one.

use iced_x86::Code as C;

use super::lanes::STORE;
use super::vector::{Pair, SHUFFLE_PAIRS};
use super::{Selector, reg};
use crate::ir::{Def, Op, Type, Value};
use crate::x86::machine::Operand::{Immediate, Memory};
use crate::x86::machine::Width::{Byte, Dword, Mask, Qword, Word, Xmm};
use crate::x86::machine::{Address, SCRATCH, VReg};

const LOAD_QUAD: Pair = [C::VEX_Vmovups_xmm_xmmm128, C::EVEX_Vmovups_xmm_k1z_xmmm128];
const STORE_QUAD: Pair = [C::VEX_Vmovups_xmmm128_xmm, C::EVEX_Vmovups_xmmm128_k1z_xmm];
const INSERT_QUAD: Pair = [
    C::VEX_Vinsertf128_ymm_ymm_xmmm128_imm8,
    C::EVEX_Vinsertf32x4_zmm_k1z_zmm_xmmm128_imm8,
];
const EXTRACT_QUAD: Pair = [
    C::VEX_Vextractf128_xmmm128_ymm_imm8,
    C::EVEX_Vextractf32x4_xmmm128_k1z_zmm_imm8,
];
const EXTRACT_WORD: Pair = [C::VEX_Vpextrd_rm32_xmm_imm8, C::EVEX_Vpextrd_rm32_xmm_imm8];
const STORE_LOW_PAIR: Pair = [C::VEX_Vmovlps_m64_xmm, C::EVEX_Vmovlps_m64_xmm];
const UNPACK_LOW: Pair = [
    C::VEX_Vunpcklps_ymm_ymm_ymmm256,
    C::EVEX_Vunpcklps_zmm_k1z_zmm_zmmm512b32,
];
const UNPACK_HIGH: Pair = [
    C::VEX_Vunpckhps_ymm_ymm_ymmm256,
    C::EVEX_Vunpckhps_zmm_k1z_zmm_zmmm512b32,
];

/// Where the lanes of one part point.
#[derive(Clone, Copy)]
struct LaneAddresses {
    base: Address,
    /// The offsets themselves if they are constants, or else where they were set aside.
    offsets: Result<[u32; 16], Address>,
}

impl Selector<'_> {
    pub(super) fn address(&mut self, pointer: Value, displacement: i32) -> Address {
        let def = self.function.def(pointer);
        if def.op != Op::PtrAdd {
            return self.base_address(pointer, displacement);
        }
        match self
            .function
            .word_of(def.args[1])
            .filter(|&offset| offset < 1 << 30)
        {
            Some(offset) => self.base_address(def.args[0], displacement + offset as i32),
            None => {
                let index = Some(self.general(def.args[1]).as_width(Qword));
                Address {
                    index,
                    ..self.base_address(def.args[0], displacement)
                }
            }
        }
    }

    fn base_address(&mut self, pointer: Value, displacement: i32) -> Address {
        match self.function.def(pointer).op {
            Op::Scratch(offset) => Address::frame(SCRATCH + offset as i32 + displacement),
            _ => Address {
                base: Some(self.general(pointer).as_width(Qword)),
                ..Address::frame(displacement)
            },
        }
    }

    pub(super) fn memory(&mut self, value: Value, def: &Def) {
        let args = &def.args;
        let count = self.part_count();
        let part_bytes = 4 * self.lanes_per_part() as i32;
        let quads = self.lanes_per_part() / 4;
        match def.op {
            Op::Load(place) => {
                let address = self.address(args[0], place.displacement);
                if def.ty == Type::Ptr {
                    let pointer = self.compute(C::Mov_r64_rm64, Qword, &[Memory(address)]);
                    self.define_general(value, pointer);
                } else {
                    self.define_loaded(value, address);
                }
            }
            Op::LoadVector(place) => {
                let address = self.address(args[0], place.displacement);
                let code = self.pick([C::VEX_Vmovups_ymm_ymmm256, C::EVEX_Vmovups_zmm_k1z_zmmm512]);
                let parts = self.each_part(count, |this, part| {
                    this.compute(
                        code,
                        this.full_width(),
                        &[Memory(address.plus(part as i32 * part_bytes))],
                    )
                });
                self.define_parts(value, parts);
            }
            Op::LoadQuads(place) => {
                let parts = self.each_part(count, |this, part| {
                    this.load_quads(|this, quad| {
                        this.address(args[part * quads + quad], place.displacement)
                    })
                });
                self.define_parts(value, parts);
            }
            Op::Gather(place, words) => {
                let [first, second] = self.each_part(count, |this, part| {
                    let lanes = this.lane_addresses(args[0], args[1], place.displacement, part);
                    this.gather(lanes, words)
                });
                self.gathered.insert(
                    value,
                    first.into_iter().zip(second).map(Into::into).collect(),
                );
            }
            Op::Store(place, bytes) => {
                let address = self.address(args[0], place.displacement);
                let word = self.general(args[1]);
                let (code, width) = match bytes {
                    1 => (C::Mov_rm8_r8, Byte),
                    2 => (C::Mov_rm16_r16, Word),
                    _ => (C::Mov_rm32_r32, Dword),
                };
                self.append(code, None, &[Memory(address), reg(word, width)]);
            }
            Op::StoreVector(place) => {
                let address = self.address(args[0], place.displacement);
                let parts = self.parts(args[1]);
                let masks = args.get(2).map(|&mask| self.parts(mask));
                for part in 0..count {
                    self.store_part(
                        address.plus(part as i32 * part_bytes),
                        parts[part],
                        masks.map(|masks| masks[part]),
                    );
                }
            }
            Op::StoreQuads(place) => {
                let parts = self.parts(args[4]);
                let masks = self.parts(args[5]);
                for quad in 0..4 {
                    let address = self.address(args[quad], place.displacement);
                    self.merge_quad(
                        address,
                        parts[quad / quads],
                        masks[quad / quads],
                        quad % quads,
                    );
                }
            }
            Op::Scatter(place, bytes) => {
                for part in 0..count {
                    let lanes = self.lane_addresses(args[0], args[1], place.displacement, part);
                    let words: Vec<VReg> = args[2..]
                        .iter()
                        .map(|&word| self.parts(word)[part])
                        .collect();
                    self.scatter(lanes, bytes, &words);
                }
            }
            op => unreachable!("{op:?} is not a memory access"),
        }
    }

    fn store_part(&mut self, address: Address, part: VReg, mask: Option<VReg>) {
        match mask {
            Some(mask) if !self.program.wide => {
                self.append(
                    C::VEX_Vmaskmovps_m256_ymm_ymm,
                    None,
                    &[Memory(address), self.whole(mask), self.whole(part)],
                );
            }
            _ => {
                let store =
                    self.append(self.pick(STORE), None, &[Memory(address), self.whole(part)]);
                store.mask = mask.map(|mask| mask.as_width(Mask));
            }
        }
    }

    /// A register whose low 128 bits are the given quad of `part`.
    fn quad_of(&mut self, part: VReg, quad: usize) -> VReg {
        if quad == 0 {
            part
        } else {
            self.compute(
                self.pick(EXTRACT_QUAD),
                Xmm,
                &[self.whole(part), Immediate(quad as i32)],
            )
        }
    }

    fn merge_quad(&mut self, address: Address, part: VReg, mask: VReg, quad: usize) {
        let words = self.quad_of(part, quad);
        if self.program.wide {
            let mask = self.compute(
                C::VEX_Kshiftrw_kr_kr_imm8,
                Mask,
                &[self.whole(mask), Immediate(4 * quad as i32)],
            );
            self.append(STORE_QUAD[1], None, &[Memory(address), reg(words, Xmm)])
                .mask = Some(mask.as_width(Mask));
        } else {
            let mask = self.quad_of(mask, quad);
            let old = self.compute(LOAD_QUAD[0], Xmm, &[Memory(address)]);
            let operands = [old, words, mask].map(|vreg| reg(vreg, Xmm));
            let merged = self.compute(C::VEX_Vblendvps_xmm_xmm_xmmm128_xmm, Xmm, &operands);
            self.append(STORE_QUAD[0], None, &[Memory(address), reg(merged, Xmm)]);
        }
    }

    fn load_quads(&mut self, mut address: impl FnMut(&mut Self, usize) -> Address) -> VReg {
        let first = address(self, 0);
        let mut part = self.compute(self.pick(LOAD_QUAD), Xmm, &[Memory(first)]);
        for quad in 1..self.lanes_per_part() / 4 {
            let operands = [
                self.whole(part),
                Memory(address(self, quad)),
                Immediate(quad as i32),
            ];
            part = self.compute(self.pick(INSERT_QUAD), self.full_width(), &operands);
        }
        part
    }

    /// Joins quads that `make` builds in 128-bit registers.
    fn join_quads(&mut self, mut make: impl FnMut(&mut Self, usize) -> VReg) -> VReg {
        let mut part = make(self, 0);
        for quad in 1..self.lanes_per_part() / 4 {
            let operands = [
                self.whole(part),
                reg(make(self, quad), Xmm),
                Immediate(quad as i32),
            ];
            part = self.compute(self.pick(INSERT_QUAD), self.full_width(), &operands);
        }
        part
    }

    fn lane_addresses(
        &mut self,
        base: Value,
        offsets: Value,
        displacement: i32,
        part: usize,
    ) -> LaneAddresses {
        let first = part * self.lanes_per_part();
        let offsets = match self
            .function
            .lanes_of(offsets)
            .filter(|lanes| lanes.iter().all(|&offset| offset < 1 << 30))
        {
            Some(lanes) => Ok(std::array::from_fn(|lane| {
                lanes[(first + lane) % lanes.len()]
            })),
            None => {
                let offsets = self.parts(offsets)[part];
                Err(self.set_aside(offsets, part))
            }
        };
        LaneAddresses {
            base: self.base_address(base, displacement),
            offsets,
        }
    }

    fn lane_address(&mut self, lanes: LaneAddresses, lane: usize) -> Address {
        match lanes.offsets {
            Ok(offsets) => lanes.base.plus(offsets[lane] as i32),
            Err(aside) => {
                let offset = self.compute(
                    C::Mov_r32_rm32,
                    Dword,
                    &[Memory(aside.plus(4 * lane as i32))],
                );
                Address {
                    index: Some(offset.as_width(Qword)),
                    ..lanes.base
                }
            }
        }
    }

    fn gather(&mut self, lanes: LaneAddresses, words: u8) -> Vec<VReg> {
        match words {
            1 => vec![self.join_quads(|this, quad| {
                let first = this.lane_address(lanes, 4 * quad);
                let start = this.compute(
                    this.pick([C::VEX_Vmovd_xmm_rm32, C::EVEX_Vmovd_xmm_rm32]),
                    Xmm,
                    &[Memory(first)],
                );
                let insert = this.pick([
                    C::VEX_Vpinsrd_xmm_xmm_rm32_imm8,
                    C::EVEX_Vpinsrd_xmm_xmm_rm32_imm8,
                ]);
                (1..4).fold(start, |so_far, lane| {
                    let address = this.lane_address(lanes, 4 * quad + lane);
                    this.compute(
                        insert,
                        Xmm,
                        &[reg(so_far, Xmm), Memory(address), Immediate(lane as i32)],
                    )
                })
            })],
            2 => {
                let [low, high] = [0, 2].map(|lane| {
                    self.join_quads(|this, quad| {
                        let first = this.lane_address(lanes, 4 * quad + lane);
                        let code = this.pick([C::VEX_Vmovq_xmm_xmmm64, C::EVEX_Vmovq_xmm_xmmm64]);
                        let start = this.compute(code, Xmm, &[Memory(first)]);
                        let second = this.lane_address(lanes, 4 * quad + lane + 1);
                        let code =
                            this.pick([C::VEX_Vmovhps_xmm_xmm_m64, C::EVEX_Vmovhps_xmm_xmm_m64]);
                        this.compute(code, Xmm, &[reg(start, Xmm), Memory(second)])
                    })
                });
                [0x88, 0xdd]
                    .map(|control| self.pair_with_control(SHUFFLE_PAIRS, low, high, control))
                    .to_vec()
            }
            _ => {
                let rows = [0, 1, 2, 3].map(|lane| {
                    self.load_quads(|this, quad| this.lane_address(lanes, 4 * quad + lane))
                });
                self.transpose(rows).to_vec()
            }
        }
    }

    /// Transposes the 4 × 4 words of each quad.
    fn transpose(&mut self, [a, b, c, d]: [VReg; 4]) -> [VReg; 4] {
        let [low, high] = [UNPACK_LOW, UNPACK_HIGH]
            .map(|codes| (self.ordered(codes, a, b), self.ordered(codes, c, d)));
        [(low, 0x44), (low, 0xee), (high, 0x44), (high, 0xee)].map(|((front, back), control)| {
            self.pair_with_control(SHUFFLE_PAIRS, front, back, control)
        })
    }

    fn scatter(&mut self, lanes: LaneAddresses, bytes: u8, words: &[VReg]) {
        // The registers that hold the first, second, third and fourth lane of each quad.
        let rows = match *words {
            [word] => [word; 4],
            [a, b] => {
                let low = self.ordered(UNPACK_LOW, a, b);
                let high = self.ordered(UNPACK_HIGH, a, b);
                [low, low, high, high]
            }
            _ => self.transpose([words[0], words[1], words[2], words[words.len() - 1]]),
        };
        for quad in 0..self.lanes_per_part() / 4 {
            let mut row = rows[0];
            for lane in 0..4 {
                let address = self.lane_address(lanes, 4 * quad + lane);
                if bytes == 16 && quad > 0 {
                    let operands = [
                        Memory(address),
                        self.whole(rows[lane]),
                        Immediate(quad as i32),
                    ];
                    self.append(self.pick(EXTRACT_QUAD), None, &operands);
                    continue;
                }
                if lane == 0 || rows[lane] != rows[lane - 1] {
                    row = self.quad_of(rows[lane], quad);
                }
                self.store_lane(address, row, bytes, lane as i32);
            }
        }
    }

    fn store_lane(&mut self, address: Address, row: VReg, bytes: u8, lane: i32) {
        let (codes, element) = match bytes {
            1 => (
                [
                    C::VEX_Vpextrb_r32m8_xmm_imm8,
                    C::EVEX_Vpextrb_r32m8_xmm_imm8,
                ],
                Some(4 * lane),
            ),
            2 => (
                [
                    C::VEX_Vpextrw_r32m16_xmm_imm8,
                    C::EVEX_Vpextrw_r32m16_xmm_imm8,
                ],
                Some(2 * lane),
            ),
            4 => (EXTRACT_WORD, Some(lane)),
            8 if lane % 2 == 1 => ([C::VEX_Vmovhps_m64_xmm, C::EVEX_Vmovhps_m64_xmm], None),
            8 | 12 => (STORE_LOW_PAIR, None),
            _ => (STORE_QUAD, None),
        };
        let operands = [
            Memory(address),
            reg(row, Xmm),
            Immediate(element.unwrap_or(0)),
        ];
        self.append(
            self.pick(codes),
            None,
            &operands[..2 + usize::from(element.is_some())],
        );
        if bytes == 12 {
            self.append(
                self.pick(EXTRACT_WORD),
                None,
                &[Memory(address.plus(8)), reg(row, Xmm), Immediate(2)],
            );
        }
    }
}
