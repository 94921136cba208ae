//! The vector instructions that both instruction sets have. A word is 32 bits here, as in the IR.

pub(super) mod double;

use iced_x86::Code;

use crate::machine::FmaOpcodes;

/// Something that differs between the instruction sets: as a rule, an instruction's encoding.
#[derive(Clone, Copy)]
pub(crate) struct PerIsa<T = Code> {
    pub avx2: T,
    pub avx512: T,
}

/// The immediate with which `SHUFFLE_WORDS` or `SHUFFLE_PAIRS` picks these words of a quad.
pub(super) const fn picking(words: [u8; 4]) -> u8 {
    words[0] | (words[1] << 2) | (words[2] << 4) | (words[3] << 6)
}

pub(super) const EVEN_WORDS: u8 = picking([0, 2, 0, 2]);
pub(super) const ODD_WORDS: u8 = picking([1, 3, 1, 3]);

// Integers

pub(super) const ADD: PerIsa = PerIsa {
    avx2: Code::VEX_Vpaddd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpaddd_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const SUBTRACT: PerIsa = PerIsa {
    avx2: Code::VEX_Vpsubd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpsubd_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const MULTIPLY: PerIsa = PerIsa {
    avx2: Code::VEX_Vpmulld_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpmulld_zmm_k1z_zmm_zmmm512b32,
};
/// The 64-bit products of the even lanes.
pub(super) const MULTIPLY_EVEN: PerIsa = PerIsa {
    avx2: Code::VEX_Vpmuludq_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpmuludq_zmm_k1z_zmm_zmmm512b64,
};
pub(super) const MULTIPLY_16: PerIsa = PerIsa {
    avx2: Code::VEX_Vpmullw_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpmullw_zmm_k1z_zmm_zmmm512,
};
pub(super) const MULTIPLY_HIGH_16: PerIsa = PerIsa {
    avx2: Code::VEX_Vpmulhuw_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpmulhuw_zmm_k1z_zmm_zmmm512,
};
pub(super) const SUBTRACT_BYTES: PerIsa = PerIsa {
    avx2: Code::VEX_Vpsubusb_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpsubusb_zmm_k1z_zmm_zmmm512,
};
pub(super) const DOT_16: PerIsa = PerIsa {
    avx2: Code::VEX_Vpmaddwd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpmaddwd_zmm_k1z_zmm_zmmm512,
};
pub(super) const MIN_SIGNED: PerIsa = PerIsa {
    avx2: Code::VEX_Vpminsd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpminsd_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const MAX_SIGNED: PerIsa = PerIsa {
    avx2: Code::VEX_Vpmaxsd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpmaxsd_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const MIN_UNSIGNED: PerIsa = PerIsa {
    avx2: Code::VEX_Vpminud_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpminud_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const MAX_UNSIGNED: PerIsa = PerIsa {
    avx2: Code::VEX_Vpmaxud_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpmaxud_zmm_k1z_zmm_zmmm512b32,
};

// Bits

pub(super) const AND: PerIsa = PerIsa {
    avx2: Code::VEX_Vpand_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpandd_zmm_k1z_zmm_zmmm512b32,
};
/// Complements its first operand.
pub(super) const NOT_AND: PerIsa = PerIsa {
    avx2: Code::VEX_Vpandn_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpandnd_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const OR: PerIsa = PerIsa {
    avx2: Code::VEX_Vpor_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpord_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const XOR: PerIsa = PerIsa {
    avx2: Code::VEX_Vpxor_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpxord_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const SHIFT_LEFT: PerIsa = PerIsa {
    avx2: Code::VEX_Vpsllvd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpsllvd_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const SHIFT_RIGHT: PerIsa = PerIsa {
    avx2: Code::VEX_Vpsrlvd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpsrlvd_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const SHIFT_RIGHT_SIGNED: PerIsa = PerIsa {
    avx2: Code::VEX_Vpsravd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpsravd_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const SHIFT_LEFT_BY_IMMEDIATE: PerIsa = PerIsa {
    avx2: Code::VEX_Vpslld_ymm_ymm_imm8,
    avx512: Code::EVEX_Vpslld_zmm_k1z_zmmm512b32_imm8,
};
pub(super) const SHIFT_RIGHT_BY_IMMEDIATE: PerIsa = PerIsa {
    avx2: Code::VEX_Vpsrld_ymm_ymm_imm8,
    avx512: Code::EVEX_Vpsrld_zmm_k1z_zmmm512b32_imm8,
};
pub(super) const SHIFT_RIGHT_SIGNED_BY_IMMEDIATE: PerIsa = PerIsa {
    avx2: Code::VEX_Vpsrad_ymm_ymm_imm8,
    avx512: Code::EVEX_Vpsrad_zmm_k1z_zmmm512b32_imm8,
};
pub(super) const SHIFT_16_RIGHT_SIGNED: PerIsa = PerIsa {
    avx2: Code::VEX_Vpsraw_ymm_ymm_imm8,
    avx512: Code::EVEX_Vpsraw_zmm_k1z_zmmm512_imm8,
};

// Floats

pub(super) const FLOAT_ADD: PerIsa = PerIsa {
    avx2: Code::VEX_Vaddps_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vaddps_zmm_k1z_zmm_zmmm512b32_er,
};
pub(super) const FLOAT_SUBTRACT: PerIsa = PerIsa {
    avx2: Code::VEX_Vsubps_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vsubps_zmm_k1z_zmm_zmmm512b32_er,
};
pub(super) const FLOAT_MULTIPLY: PerIsa = PerIsa {
    avx2: Code::VEX_Vmulps_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vmulps_zmm_k1z_zmm_zmmm512b32_er,
};
pub(super) const FLOAT_DIVIDE: PerIsa = PerIsa {
    avx2: Code::VEX_Vdivps_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vdivps_zmm_k1z_zmm_zmmm512b32_er,
};
pub(super) const FLOAT_MIN: PerIsa = PerIsa {
    avx2: Code::VEX_Vminps_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vminps_zmm_k1z_zmm_zmmm512b32_sae,
};
pub(super) const FLOAT_MAX: PerIsa = PerIsa {
    avx2: Code::VEX_Vmaxps_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vmaxps_zmm_k1z_zmm_zmmm512b32_sae,
};
pub(super) const SQUARE_ROOT: PerIsa = PerIsa {
    avx2: Code::VEX_Vsqrtps_ymm_ymmm256,
    avx512: Code::EVEX_Vsqrtps_zmm_k1z_zmmm512b32_er,
};
pub(super) const ROUND: PerIsa = PerIsa {
    avx2: Code::VEX_Vroundps_ymm_ymmm256_imm8,
    avx512: Code::EVEX_Vrndscaleps_zmm_k1z_zmmm512b32_imm8_sae,
};

// Conversions

pub(super) const FLOAT_TO_INT: PerIsa = PerIsa {
    avx2: Code::VEX_Vcvttps2dq_ymm_ymmm256,
    avx512: Code::EVEX_Vcvttps2dq_zmm_k1z_zmmm512b32_sae,
};
pub(super) const FLOAT_TO_INT_NEAREST: PerIsa = PerIsa {
    avx2: Code::VEX_Vcvtps2dq_ymm_ymmm256,
    avx512: Code::EVEX_Vcvtps2dq_zmm_k1z_zmmm512b32_er,
};
pub(super) const INT_TO_FLOAT: PerIsa = PerIsa {
    avx2: Code::VEX_Vcvtdq2ps_ymm_ymmm256,
    avx512: Code::EVEX_Vcvtdq2ps_zmm_k1z_zmmm512b32_er,
};
pub(super) const PACKED_HALVES_TO_FLOATS: PerIsa = PerIsa {
    avx2: Code::VEX_Vcvtph2ps_ymm_xmmm128,
    avx512: Code::EVEX_Vcvtph2ps_zmm_k1z_ymmm256_sae,
};
pub(super) const FLOATS_TO_PACKED_HALVES: PerIsa = PerIsa {
    avx2: Code::VEX_Vcvtps2ph_xmmm128_ymm_imm8,
    avx512: Code::EVEX_Vcvtps2ph_ymmm256_k1z_zmm_imm8_sae,
};
pub(super) const WIDEN_HALVES: PerIsa = PerIsa {
    avx2: Code::VEX_Vpmovzxwd_ymm_xmmm128,
    avx512: Code::EVEX_Vpmovzxwd_zmm_k1z_ymmm256,
};

// Comparisons

pub(super) const EQUAL: PerIsa = PerIsa {
    avx2: Code::VEX_Vpcmpeqd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpcmpeqd_kr_k1_zmm_zmmm512b32,
};
pub(super) const GREATER_SIGNED: PerIsa = PerIsa {
    avx2: Code::VEX_Vpcmpgtd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpcmpgtd_kr_k1_zmm_zmmm512b32,
};
pub(super) const COMPARE_FLOATS: PerIsa = PerIsa {
    avx2: Code::VEX_Vcmpps_ymm_ymm_ymmm256_imm8,
    avx512: Code::EVEX_Vcmpps_kr_k1_zmm_zmmm512b32_imm8_sae,
};

// Within each quad

pub(super) const SHUFFLE_BYTES: PerIsa = PerIsa {
    avx2: Code::VEX_Vpshufb_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpshufb_zmm_k1z_zmm_zmmm512,
};
pub(super) const SHUFFLE_WORDS: PerIsa = PerIsa {
    avx2: Code::VEX_Vpshufd_ymm_ymmm256_imm8,
    avx512: Code::EVEX_Vpshufd_zmm_k1z_zmmm512b32_imm8,
};
/// Picks two words from its first operand, then two from its second.
pub(super) const SHUFFLE_PAIRS: PerIsa = PerIsa {
    avx2: Code::VEX_Vshufps_ymm_ymm_ymmm256_imm8,
    avx512: Code::EVEX_Vshufps_zmm_k1z_zmm_zmmm512b32_imm8,
};
pub(super) const UNPACK_LOW: PerIsa = PerIsa {
    avx2: Code::VEX_Vunpcklps_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vunpcklps_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const UNPACK_HIGH: PerIsa = PerIsa {
    avx2: Code::VEX_Vunpckhps_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vunpckhps_zmm_k1z_zmm_zmmm512b32,
};

// Across quads

pub(super) const BROADCAST: PerIsa = PerIsa {
    avx2: Code::VEX_Vpbroadcastd_ymm_xmmm32,
    avx512: Code::EVEX_Vpbroadcastd_zmm_k1z_xmmm32,
};
/// Takes the lane indices first.
pub(super) const PERMUTE: PerIsa = PerIsa {
    avx2: Code::VEX_Vpermd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vpermd_zmm_k1z_zmm_zmmm512b32,
};
pub(super) const INSERT_QUAD: PerIsa = PerIsa {
    avx2: Code::VEX_Vinsertf128_ymm_ymm_xmmm128_imm8,
    avx512: Code::EVEX_Vinsertf32x4_zmm_k1z_zmm_xmmm128_imm8,
};
pub(super) const EXTRACT_QUAD: PerIsa = PerIsa {
    avx2: Code::VEX_Vextractf128_xmmm128_ymm_imm8,
    avx512: Code::EVEX_Vextractf32x4_xmmm128_k1z_zmm_imm8,
};
pub(super) const FIRST_WORD: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovd_rm32_xmm,
    avx512: Code::EVEX_Vmovd_rm32_xmm,
};
pub(super) const MASK_BITS: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovmskps_r32_ymm,
    avx512: Code::VEX_Kmovw_r32_kr,
};

// Loads

pub(super) const LOAD: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovups_ymm_ymmm256,
    avx512: Code::EVEX_Vmovups_zmm_k1z_zmmm512,
};
pub(super) const LOAD_QUAD: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovups_xmm_xmmm128,
    avx512: Code::EVEX_Vmovups_xmm_k1z_xmmm128,
};
pub(super) const BROADCAST_QUAD: PerIsa = PerIsa {
    avx2: Code::VEX_Vbroadcastf128_ymm_m128,
    avx512: Code::EVEX_Vbroadcastf32x4_zmm_k1z_m128,
};
pub(super) const LOAD_LOW_PAIR: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovq_xmm_xmmm64,
    avx512: Code::EVEX_Vmovq_xmm_xmmm64,
};
pub(super) const LOAD_HIGH_PAIR: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovhps_xmm_xmm_m64,
    avx512: Code::EVEX_Vmovhps_xmm_xmm_m64,
};
pub(super) const LOAD_FIRST_WORD: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovd_xmm_rm32,
    avx512: Code::EVEX_Vmovd_xmm_rm32,
};
pub(super) const INSERT_WORD: PerIsa = PerIsa {
    avx2: Code::VEX_Vpinsrd_xmm_xmm_rm32_imm8,
    avx512: Code::EVEX_Vpinsrd_xmm_xmm_rm32_imm8,
};
pub(super) const INSERT_HALF: PerIsa = PerIsa {
    avx2: Code::VEX_Vpinsrw_xmm_xmm_r32m16_imm8,
    avx512: Code::EVEX_Vpinsrw_xmm_xmm_r32m16_imm8,
};
pub(super) const INSERT_BYTE: PerIsa = PerIsa {
    avx2: Code::VEX_Vpinsrb_xmm_xmm_r32m8_imm8,
    avx512: Code::EVEX_Vpinsrb_xmm_xmm_r32m8_imm8,
};

// Stores

pub(super) const STORE: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovups_ymmm256_ymm,
    avx512: Code::EVEX_Vmovups_zmmm512_k1z_zmm,
};
pub(super) const STORE_QUAD: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovups_xmmm128_xmm,
    avx512: Code::EVEX_Vmovups_xmmm128_k1z_xmm,
};
pub(super) const STORE_LOW_PAIR: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovlps_m64_xmm,
    avx512: Code::EVEX_Vmovlps_m64_xmm,
};
pub(super) const STORE_HIGH_PAIR: PerIsa = PerIsa {
    avx2: Code::VEX_Vmovhps_m64_xmm,
    avx512: Code::EVEX_Vmovhps_m64_xmm,
};
pub(super) const EXTRACT_WORD: PerIsa = PerIsa {
    avx2: Code::VEX_Vpextrd_rm32_xmm_imm8,
    avx512: Code::EVEX_Vpextrd_rm32_xmm_imm8,
};
pub(super) const EXTRACT_HALF: PerIsa = PerIsa {
    avx2: Code::VEX_Vpextrw_r32m16_xmm_imm8,
    avx512: Code::EVEX_Vpextrw_r32m16_xmm_imm8,
};
pub(super) const EXTRACT_BYTE: PerIsa = PerIsa {
    avx2: Code::VEX_Vpextrb_r32m8_xmm_imm8,
    avx512: Code::EVEX_Vpextrb_r32m8_xmm_imm8,
};

// Fused multiply-adds

pub(crate) type Fma = PerIsa<&'static FmaOpcodes<Code>>;

pub(super) const MULTIPLY_ADD: Fma = PerIsa {
    avx2: &FmaOpcodes {
        addend_first: Code::VEX_Vfmadd231ps_ymm_ymm_ymmm256,
        addend_second: Code::VEX_Vfmadd132ps_ymm_ymm_ymmm256,
        addend_last: Code::VEX_Vfmadd213ps_ymm_ymm_ymmm256,
    },
    avx512: &FmaOpcodes {
        addend_first: Code::EVEX_Vfmadd231ps_zmm_k1z_zmm_zmmm512b32_er,
        addend_second: Code::EVEX_Vfmadd132ps_zmm_k1z_zmm_zmmm512b32_er,
        addend_last: Code::EVEX_Vfmadd213ps_zmm_k1z_zmm_zmmm512b32_er,
    },
};
pub(super) const MULTIPLY_SUBTRACT: Fma = PerIsa {
    avx2: &FmaOpcodes {
        addend_first: Code::VEX_Vfmsub231ps_ymm_ymm_ymmm256,
        addend_second: Code::VEX_Vfmsub132ps_ymm_ymm_ymmm256,
        addend_last: Code::VEX_Vfmsub213ps_ymm_ymm_ymmm256,
    },
    avx512: &FmaOpcodes {
        addend_first: Code::EVEX_Vfmsub231ps_zmm_k1z_zmm_zmmm512b32_er,
        addend_second: Code::EVEX_Vfmsub132ps_zmm_k1z_zmm_zmmm512b32_er,
        addend_last: Code::EVEX_Vfmsub213ps_zmm_k1z_zmm_zmmm512b32_er,
    },
};
pub(super) const NEGATED_MULTIPLY_ADD: Fma = PerIsa {
    avx2: &FmaOpcodes {
        addend_first: Code::VEX_Vfnmadd231ps_ymm_ymm_ymmm256,
        addend_second: Code::VEX_Vfnmadd132ps_ymm_ymm_ymmm256,
        addend_last: Code::VEX_Vfnmadd213ps_ymm_ymm_ymmm256,
    },
    avx512: &FmaOpcodes {
        addend_first: Code::EVEX_Vfnmadd231ps_zmm_k1z_zmm_zmmm512b32_er,
        addend_second: Code::EVEX_Vfnmadd132ps_zmm_k1z_zmm_zmmm512b32_er,
        addend_last: Code::EVEX_Vfnmadd213ps_zmm_k1z_zmm_zmmm512b32_er,
    },
};
pub(super) const NEGATED_MULTIPLY_SUBTRACT: Fma = PerIsa {
    avx2: &FmaOpcodes {
        addend_first: Code::VEX_Vfnmsub231ps_ymm_ymm_ymmm256,
        addend_second: Code::VEX_Vfnmsub132ps_ymm_ymm_ymmm256,
        addend_last: Code::VEX_Vfnmsub213ps_ymm_ymm_ymmm256,
    },
    avx512: &FmaOpcodes {
        addend_first: Code::EVEX_Vfnmsub231ps_zmm_k1z_zmm_zmmm512b32_er,
        addend_second: Code::EVEX_Vfnmsub132ps_zmm_k1z_zmm_zmmm512b32_er,
        addend_last: Code::EVEX_Vfnmsub213ps_zmm_k1z_zmm_zmmm512b32_er,
    },
};
