//! The instructions on doubles that both instruction sets have.

use iced_x86::Code;

use super::{Fma, PerIsa};
use crate::machine::FmaOpcodes;

pub(crate) const ADD: PerIsa = PerIsa {
    avx2: Code::VEX_Vaddpd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er,
};
pub(crate) const SUBTRACT: PerIsa = PerIsa {
    avx2: Code::VEX_Vsubpd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er,
};
pub(crate) const MULTIPLY: PerIsa = PerIsa {
    avx2: Code::VEX_Vmulpd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er,
};
pub(crate) const DIVIDE: PerIsa = PerIsa {
    avx2: Code::VEX_Vdivpd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er,
};
pub(crate) const MIN: PerIsa = PerIsa {
    avx2: Code::VEX_Vminpd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae,
};
pub(crate) const MAX: PerIsa = PerIsa {
    avx2: Code::VEX_Vmaxpd_ymm_ymm_ymmm256,
    avx512: Code::EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae,
};
pub(crate) const SQUARE_ROOT: PerIsa = PerIsa {
    avx2: Code::VEX_Vsqrtpd_ymm_ymmm256,
    avx512: Code::EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er,
};
pub(crate) const ROUND: PerIsa = PerIsa {
    avx2: Code::VEX_Vroundpd_ymm_ymmm256_imm8,
    avx512: Code::EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae,
};
pub(crate) const COMPARE: PerIsa = PerIsa {
    avx2: Code::VEX_Vcmppd_ymm_ymm_ymmm256_imm8,
    avx512: Code::EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae,
};

// Conversions, to and from half a register of words

pub(crate) const FROM_SINGLE: PerIsa = PerIsa {
    avx2: Code::VEX_Vcvtps2pd_ymm_xmmm128,
    avx512: Code::EVEX_Vcvtps2pd_zmm_k1z_ymmm256b32_sae,
};
pub(crate) const FROM_INT: PerIsa = PerIsa {
    avx2: Code::VEX_Vcvtdq2pd_ymm_xmmm128,
    avx512: Code::EVEX_Vcvtdq2pd_zmm_k1z_ymmm256b32_er,
};
pub(crate) const TO_SINGLE: PerIsa = PerIsa {
    avx2: Code::VEX_Vcvtpd2ps_xmm_ymmm256,
    avx512: Code::EVEX_Vcvtpd2ps_ymm_k1z_zmmm512b64_er,
};
pub(crate) const TO_INT: PerIsa = PerIsa {
    avx2: Code::VEX_Vcvttpd2dq_xmm_ymmm256,
    avx512: Code::EVEX_Vcvttpd2dq_ymm_k1z_zmmm512b64_sae,
};
pub(crate) const EXTRACT_HALF: PerIsa = PerIsa {
    avx2: Code::VEX_Vextractf128_xmmm128_ymm_imm8,
    avx512: Code::EVEX_Vextractf64x4_ymmm256_k1z_zmm_imm8,
};
pub(crate) const INSERT_HALF: PerIsa = PerIsa {
    avx2: Code::VEX_Vinsertf128_ymm_ymm_xmmm128_imm8,
    avx512: Code::EVEX_Vinsertf64x4_zmm_k1z_zmm_ymmm256_imm8,
};

// Fused multiply-adds

pub(crate) const MULTIPLY_ADD: Fma = PerIsa {
    avx2: &FmaOpcodes {
        addend_first: Code::VEX_Vfmadd231pd_ymm_ymm_ymmm256,
        addend_second: Code::VEX_Vfmadd132pd_ymm_ymm_ymmm256,
        addend_last: Code::VEX_Vfmadd213pd_ymm_ymm_ymmm256,
    },
    avx512: &FmaOpcodes {
        addend_first: Code::EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er,
        addend_second: Code::EVEX_Vfmadd132pd_zmm_k1z_zmm_zmmm512b64_er,
        addend_last: Code::EVEX_Vfmadd213pd_zmm_k1z_zmm_zmmm512b64_er,
    },
};
pub(crate) const MULTIPLY_SUBTRACT: Fma = PerIsa {
    avx2: &FmaOpcodes {
        addend_first: Code::VEX_Vfmsub231pd_ymm_ymm_ymmm256,
        addend_second: Code::VEX_Vfmsub132pd_ymm_ymm_ymmm256,
        addend_last: Code::VEX_Vfmsub213pd_ymm_ymm_ymmm256,
    },
    avx512: &FmaOpcodes {
        addend_first: Code::EVEX_Vfmsub231pd_zmm_k1z_zmm_zmmm512b64_er,
        addend_second: Code::EVEX_Vfmsub132pd_zmm_k1z_zmm_zmmm512b64_er,
        addend_last: Code::EVEX_Vfmsub213pd_zmm_k1z_zmm_zmmm512b64_er,
    },
};
pub(crate) const NEGATED_MULTIPLY_ADD: Fma = PerIsa {
    avx2: &FmaOpcodes {
        addend_first: Code::VEX_Vfnmadd231pd_ymm_ymm_ymmm256,
        addend_second: Code::VEX_Vfnmadd132pd_ymm_ymm_ymmm256,
        addend_last: Code::VEX_Vfnmadd213pd_ymm_ymm_ymmm256,
    },
    avx512: &FmaOpcodes {
        addend_first: Code::EVEX_Vfnmadd231pd_zmm_k1z_zmm_zmmm512b64_er,
        addend_second: Code::EVEX_Vfnmadd132pd_zmm_k1z_zmm_zmmm512b64_er,
        addend_last: Code::EVEX_Vfnmadd213pd_zmm_k1z_zmm_zmmm512b64_er,
    },
};
