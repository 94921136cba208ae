//! Reports and enables features. Each structure of them is an array of booleans after its header.

use std::ffi::c_void;
use std::iter::zip;
use std::ptr;

use ash::prelude::VkResult;
use ash::vk;

use crate::edge::{chain, slice, slice_mut};
use crate::objects::instance::PhysicalDevice;
use crate::offer::{CHAINED_FEATURES, CORE_FEATURES};

/// One of the application's structures of features.
struct FeatureList {
    /// Each member's name, and whether it is supported.
    offered: &'static [(&'static str, bool)],
    members: *mut vk::Bool32,
}

impl FeatureList {
    fn core(structure: *mut vk::PhysicalDeviceFeatures) -> FeatureList {
        FeatureList {
            offered: CORE_FEATURES,
            members: structure.cast(),
        }
    }

    unsafe fn report(&self) {
        let members = slice_mut(self.members, self.offered.len());
        for (member, &(_, is_supported)) in zip(members, self.offered) {
            *member = is_supported.into();
        }
    }
}

fn offered_in(s_type: vk::StructureType) -> Option<&'static [(&'static str, bool)]> {
    if s_type == vk::StructureType::PHYSICAL_DEVICE_FEATURES_2 {
        return Some(CORE_FEATURES);
    }
    let mut structures = CHAINED_FEATURES.iter();
    let (_, offered) = structures.find(|(known, _)| *known == s_type.as_raw())?;
    Some(offered)
}

unsafe fn lists_in_chain(first: *const c_void) -> Vec<FeatureList> {
    let mut lists = Vec::new();
    for (s_type, structure) in chain(first) {
        if let Some(offered) = offered_in(s_type) {
            let members = structure.byte_add(size_of::<vk::BaseOutStructure>()).cast();
            lists.push(FeatureList { offered, members });
        }
    }
    lists
}

/// The names of the features that the application asks for.
pub(in crate::api) unsafe fn choose_features(
    info: &vk::DeviceCreateInfo,
) -> VkResult<Vec<&'static str>> {
    let mut lists = lists_in_chain(info.p_next);
    lists.push(FeatureList::core(info.p_enabled_features.cast_mut()));
    let mut chosen = Vec::new();
    for list in lists {
        let members = slice(list.members, list.offered.len());
        for (&member, &(name, is_supported)) in zip(members, list.offered) {
            if member == vk::FALSE {
                continue;
            }
            if !is_supported {
                return Err(vk::Result::ERROR_FEATURE_NOT_PRESENT);
            }
            chosen.push(name);
        }
    }
    Ok(chosen)
}

pub unsafe fn get_physical_device_features(
    _: &PhysicalDevice,
    out: &mut vk::PhysicalDeviceFeatures,
) {
    FeatureList::core(ptr::from_mut(out)).report();
}

pub unsafe fn get_physical_device_features2(
    device: &PhysicalDevice,
    out: &mut vk::PhysicalDeviceFeatures2,
) {
    get_physical_device_features(device, &mut out.features);
    for list in lists_in_chain(out.p_next) {
        list.report();
    }
}
