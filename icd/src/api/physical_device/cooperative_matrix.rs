//! The matrix products of `VK_KHR_cooperative_matrix`.

use ash::prelude::VkResult;
use ash::vk::{self, ComponentTypeKHR as Component};
use scoria_shader::MATRIX_SIDE;

use crate::edge::Enumeration;
use crate::objects::instance::PhysicalDevice;

/// The components of the left factor, the right factor and the sum.
const PRODUCTS: [[Component; 3]; 7] = [
    [Component::FLOAT16, Component::FLOAT16, Component::FLOAT32],
    [Component::FLOAT16, Component::FLOAT16, Component::FLOAT16],
    [Component::FLOAT32, Component::FLOAT32, Component::FLOAT32],
    [Component::SINT8, Component::SINT8, Component::SINT32],
    [Component::UINT8, Component::UINT8, Component::UINT32],
    [Component::UINT8, Component::SINT8, Component::SINT32],
    [Component::SINT8, Component::UINT8, Component::SINT32],
];

pub fn get_physical_device_cooperative_matrix_properties(
    _: &PhysicalDevice,
    out: Enumeration<vk::CooperativeMatrixPropertiesKHR>,
) -> VkResult<()> {
    out.fill_with(PRODUCTS, |properties, [left, right, sum]| {
        *properties = vk::CooperativeMatrixPropertiesKHR {
            m_size: MATRIX_SIDE,
            n_size: MATRIX_SIDE,
            k_size: MATRIX_SIDE,
            a_type: left,
            b_type: right,
            c_type: sum,
            result_type: sum,
            saturating_accumulation: vk::FALSE,
            scope: vk::ScopeKHR::SUBGROUP,
            ..*properties
        };
    })
}
