//! Instances and devices, asked for by the names that the specification gives to extensions and features.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_void};

use ash::vk;
use scoria_tests::{Gpu, Instance, InstanceOptions};

use super::generated::{EXTENSIONS, Extension, FEATURE_STRUCTURES};
use crate::support::{entry, layer_knows};

/// The variable that names one extension or feature to leave off, to show that a test cannot do without it.
pub const WITHHELD: &str = "SCORIA_TEST_WITHHOLD";

/// What the client library itself uses.
const BASELINE: &str = "dynamicRendering maintenance4 synchronization2 timelineSemaphore";

pub const VULKAN_1_4: u32 = vk::make_api_version(0, 1, 4, 0);

/// The header with which Vulkan 1.4 began.
const FIRST_LAYER_FOR_1_4: u32 = 303;

/// The type of `VkPhysicalDeviceVulkan14Features`.
const FEATURES_OF_1_4: i32 = 55;

pub struct Request {
    tested: &'static str,
    needed: &'static str,
    first_layer: u32,
    api_version: u32,
    has_every_queue: bool,
}

/// Declares that the calling test uses each of these extensions and features, and checks what comes of it.
///
/// The check of coverage reads the names from the source, so they must be a literal in the test's own body.
pub fn testing(names: &'static str) -> Request {
    Request {
        tested: names,
        needed: "",
        first_layer: 0,
        api_version: vk::API_VERSION_1_3,
        has_every_queue: false,
    }
}

impl Request {
    /// Also enables these, which the test does not claim to check.
    pub fn needing(self, needed: &'static str) -> Self {
        Self { needed, ..self }
    }

    /// Does without a validation layer that was built for an older Vulkan header than this.
    pub fn since_layer(self, first_layer: u32) -> Self {
        Self {
            first_layer,
            ..self
        }
    }

    /// Asks for Vulkan 1.4 in place of 1.3, so that its features need no extension.
    pub fn in_vulkan_1_4(self) -> Self {
        Self {
            api_version: VULKAN_1_4,
            first_layer: self.first_layer.max(FIRST_LAYER_FOR_1_4),
            ..self
        }
    }

    /// Makes all the queues of all the families, in place of one.
    pub fn with_every_queue(self) -> Self {
        Self {
            has_every_queue: true,
            ..self
        }
    }

    /// Does without the validation layer, for a test that misuses Vulkan on purpose.
    pub fn without_layer(self) -> Self {
        self.since_layer(u32::MAX)
    }

    /// An instance whose core commands are looked up under the names that the enabled extensions give them.
    pub fn instance(&self) -> Instance {
        let names = self.extension_names(|extension| !extension.is_for_device);
        let extensions = Vec::from_iter(names.iter().map(CString::as_c_str));
        let validation_layer = layer_knows(&[])
            && Instance::validation_layer_version(&entry()) >= Some(self.first_layer);
        let options = InstanceOptions {
            validation_layer,
            messenger: true,
            extensions: &extensions,
        };
        let mut instance = Instance::for_version(entry(), options, self.api_version).unwrap();
        let handle = instance.raw.handle();
        // SAFETY: the instance is alive, and an alias has the signature of its command.
        instance.raw = unsafe {
            let look_up = |name: &CStr| {
                instance
                    .entry
                    .get_instance_proc_addr(handle, self.alias(name).as_ptr())
            };
            ash::Instance::load_with(|name| address(look_up(name)), handle)
        };
        instance
    }

    /// A device with nothing else enabled, whose commands are looked up likewise.
    pub fn gpu(&self) -> Gpu {
        self.gpu_with_queue_chain(std::ptr::null())
    }

    /// Likewise, with `chain` as the `p_next` of each family's queues.
    pub fn gpu_with_queue_chain(&self, chain: *const c_void) -> Gpu {
        let instance = self.instance();
        let names = self.extension_names(|extension| extension.is_for_device);
        let extensions = Vec::from_iter(names.iter().map(|name| name.as_ptr()));
        let features = self.enabled().filter(|name| !name.starts_with("VK_"));
        let mut structures = feature_structures(features, self.api_version);
        let priorities = self.queue_priorities(&instance);
        let mut queues = Vec::new();
        for (priorities, family) in priorities.iter().zip(0..) {
            let mut info = vk::DeviceQueueCreateInfo::default()
                .queue_family_index(family)
                .queue_priorities(priorities);
            info.p_next = chain;
            queues.push(info);
        }
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        for structure in structures.values_mut() {
            structure.next = info.p_next;
            info.p_next = std::ptr::from_ref(structure).cast();
        }
        // SAFETY: the chain outlives the call, and an alias has the signature of its command.
        let device = unsafe {
            let _loader = scoria_tests::loader::lock();
            let created = instance.raw.create_device(instance.physical, &info, None);
            let handle = created
                .unwrap_or_else(|error| panic!("{error:?} for {}", self.tested))
                .handle();
            let look_up = |name: &CStr| {
                instance
                    .raw
                    .get_device_proc_addr(handle, self.alias(name).as_ptr())
            };
            ash::Device::load_with(|name| address(look_up(name)), handle)
        };
        Gpu::adopt(instance, device, &[]).unwrap()
    }

    /// For each family, a priority for each queue to make.
    fn queue_priorities(&self, instance: &Instance) -> Vec<Vec<f32>> {
        if !self.has_every_queue {
            return vec![vec![1.0]];
        }
        let Instance { raw, physical, .. } = instance;
        // SAFETY: the physical device belongs to the instance.
        let families = unsafe { raw.get_physical_device_queue_family_properties(*physical) };
        let counts = families.iter().map(|family| family.queue_count as usize);
        counts.map(|count| vec![1.0; count]).collect()
    }

    fn enabled(&self) -> impl Iterator<Item = &'static str> {
        let withheld = std::env::var(WITHHELD).unwrap_or_default();
        let names = [self.tested, self.needed, BASELINE]
            .into_iter()
            .flat_map(str::split_whitespace);
        names.filter(move |name| *name != withheld)
    }

    fn extension_names(&self, is_wanted: fn(&Extension) -> bool) -> Vec<CString> {
        let extensions = self
            .enabled()
            .filter(|name| name.starts_with("VK_"))
            .map(extension);
        let chosen = extensions.filter(|extension| is_wanted(extension));
        chosen
            .map(|extension| CString::new(extension.name).unwrap())
            .collect()
    }

    /// Without this, a test of an extension that became core would never touch the extension.
    fn alias(&self, command: &CStr) -> CString {
        let extensions = self
            .tested
            .split_whitespace()
            .filter(|name| name.starts_with("VK_"))
            .map(extension);
        let mut aliases = extensions.flat_map(|extension| extension.aliases);
        match aliases.find(|(core, _)| core.as_bytes() == command.to_bytes()) {
            Some((_, alias)) => CString::new(*alias).unwrap(),
            None => command.to_owned(),
        }
    }
}

fn extension(name: &str) -> &'static Extension {
    EXTENSIONS
        .iter()
        .find(|extension| extension.name == name)
        .unwrap_or_else(|| panic!("{name} is not offered"))
}

fn address(function: vk::PFN_vkVoidFunction) -> *const c_void {
    function.map_or(std::ptr::null(), |function| function as *const c_void)
}

/// Every structure of features starts like this one, and is no longer.
#[repr(C)]
pub struct FeatureStructure {
    s_type: vk::StructureType,
    next: *const c_void,
    pub members: [vk::Bool32; 64],
}

impl FeatureStructure {
    pub fn new(s_type: i32) -> Self {
        Self {
            s_type: vk::StructureType::from_raw(s_type),
            next: std::ptr::null(),
            members: [vk::FALSE; 64],
        }
    }
}

/// Turns on each feature in the first structure that has it, of those that `api_version` knows.
fn feature_structures<'a>(
    features: impl Iterator<Item = &'a str>,
    api_version: u32,
) -> BTreeMap<i32, FeatureStructure> {
    let mut structures = BTreeMap::new();
    for feature in features {
        let home = FEATURE_STRUCTURES.iter().find_map(|(s_type, members)| {
            if *s_type == FEATURES_OF_1_4 && api_version < VULKAN_1_4 {
                return None;
            }
            let index = members.iter().position(|member| *member == feature)?;
            Some((*s_type, index))
        });
        let Some((s_type, index)) = home else {
            panic!("no offered structure has the feature {feature}");
        };
        let structure = structures
            .entry(s_type)
            .or_insert_with(|| FeatureStructure::new(s_type));
        structure.members[index] = vk::TRUE;
    }
    structures
}
