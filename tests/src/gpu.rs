//! A device with one queue, and the owner of every object made on it.

use std::cell::RefCell;

use anyhow::{Result, ensure};
use ash::prelude::VkResult;
use ash::{ext, vk};

use crate::features::FeatureStructs;
use crate::{Feature, Instance, loader};

/// Turns a hung driver into a failure. No test measures anything against it.
const HANG_NANOSECONDS: u64 = 300_000_000_000;

type Destructor = Box<dyn FnOnce(&Gpu)>;

pub struct Gpu {
    pub device: ash::Device,
    /// The first queue of family 0, which on a CPU driver does everything.
    pub queue: vk::Queue,
    pub command_pool: vk::CommandPool,
    /// These tables panic on a call that the enabled extensions do not provide.
    pub dynamic_state_3: ext::extended_dynamic_state3::Device,
    pub shader_object: ext::shader_object::Device,
    pub line_rasterization: ext::line_rasterization::Device,
    pub depth_bias_control: ext::depth_bias_control::Device,
    pub mesh_shader: ext::mesh_shader::Device,
    features: Vec<Feature>,
    destructors: RefCell<Vec<Destructor>>,
    pub instance: Instance,
}

impl Gpu {
    pub fn new(instance: Instance, features: &[Feature]) -> Result<Self> {
        let missing: Vec<_> = features
            .iter()
            .filter(|feature| !feature.is_supported(&instance))
            .collect();
        ensure!(
            missing.is_empty(),
            "{} lacks {missing:?}",
            instance.device_name()
        );

        let mut extensions: Vec<_> = features
            .iter()
            .filter_map(|feature| feature.extension())
            .collect();
        extensions.sort();
        extensions.dedup();
        let extensions: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
        let mut structs = FeatureStructs::enabling(features);
        let mut chain = structs.chain(features);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .push_next(&mut chain);
        let device = {
            let _loader = loader::lock();
            // SAFETY: the device supports everything that is enabled.
            unsafe { instance.raw.create_device(instance.physical, &info, None) }?
        };
        Self::adopt(instance, device, features)
    }

    /// Takes over a device that has a queue of family 0, with `features` and all that [`Self::new`] always enables.
    pub fn adopt(instance: Instance, device: ash::Device, features: &[Feature]) -> Result<Self> {
        // SAFETY: the device was created with this queue.
        let queue = unsafe { device.get_device_queue(0, 0) };
        let pool = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER);
        // SAFETY: the device has the pool's family.
        let command_pool = unsafe { device.create_command_pool(&pool, None) }?;
        let _loader = loader::lock();
        Ok(Self {
            dynamic_state_3: ext::extended_dynamic_state3::Device::new(&instance.raw, &device),
            shader_object: ext::shader_object::Device::new(&instance.raw, &device),
            line_rasterization: ext::line_rasterization::Device::new(&instance.raw, &device),
            depth_bias_control: ext::depth_bias_control::Device::new(&instance.raw, &device),
            mesh_shader: ext::mesh_shader::Device::new(&instance.raw, &device),
            device,
            queue,
            command_pool,
            features: features.to_vec(),
            destructors: RefCell::default(),
            instance,
        })
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// Runs `destructor` when the current scope ends, with the device idle.
    pub fn defer(&self, destructor: impl FnOnce(&Gpu) + 'static) {
        self.destructors.borrow_mut().push(Box::new(destructor));
    }

    /// Makes an object with one of ash's `create_*` functions, and owns it.
    pub fn create<Info, Handle: Copy + 'static>(
        &self,
        info: &Info,
        create: unsafe fn(
            &ash::Device,
            &Info,
            Option<&vk::AllocationCallbacks>,
        ) -> VkResult<Handle>,
        destroy: unsafe fn(&ash::Device, Handle, Option<&vk::AllocationCallbacks>),
    ) -> Handle {
        // SAFETY: ash's builders borrow what `info` points to.
        let created = unsafe { create(&self.device, info, None) };
        let handle =
            created.unwrap_or_else(|error| panic!("{}: {error:?}", std::any::type_name::<Info>()));
        // SAFETY: destructors run once, on an idle device, in the reverse order of creation.
        self.defer(move |gpu| unsafe { destroy(&gpu.device, handle, None) });
        handle
    }

    /// Runs `body`, then destroys the objects that it made.
    pub fn scope<T>(&self, body: impl FnOnce() -> T) -> T {
        let mark = self.destructors.borrow().len();
        let result = body();
        self.destroy_from(mark);
        result
    }

    fn destroy_from(&self, mark: usize) {
        self.wait_idle();
        let destructors = self.destructors.borrow_mut().split_off(mark);
        for destructor in destructors.into_iter().rev() {
            destructor(self);
        }
    }

    pub fn wait_idle(&self) {
        // SAFETY: `Gpu` is not `Sync`, so no other thread is using the queue.
        let result = unsafe { self.device.device_wait_idle() };
        // A lost device is idle for good, and its objects can still be destroyed.
        assert!(
            matches!(result, Ok(()) | Err(vk::Result::ERROR_DEVICE_LOST)),
            "vkDeviceWaitIdle: {result:?}"
        );
    }

    pub fn fence(&self) -> vk::Fence {
        self.create(
            &Default::default(),
            ash::Device::create_fence,
            ash::Device::destroy_fence,
        )
    }

    pub fn semaphore(&self) -> vk::Semaphore {
        self.create(
            &Default::default(),
            ash::Device::create_semaphore,
            ash::Device::destroy_semaphore,
        )
    }

    pub fn wait(&self, fence: vk::Fence) {
        let fences = [fence];
        // SAFETY: the fence belongs to this device.
        let result = unsafe { self.device.wait_for_fences(&fences, true, HANG_NANOSECONDS) };
        result.expect("waiting for a fence");
    }

    /// Submits `commands` after the `waits`. Each semaphore comes with its timeline value, or 0 if it is binary.
    pub fn submit(
        &self,
        commands: &[vk::CommandBuffer],
        waits: &[(vk::Semaphore, u64)],
        signals: &[(vk::Semaphore, u64)],
        fence: vk::Fence,
    ) {
        let waits = semaphore_infos(waits);
        let signals = semaphore_infos(signals);
        let commands: Vec<_> = commands
            .iter()
            .map(|&buffer| vk::CommandBufferSubmitInfo::default().command_buffer(buffer))
            .collect();
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(&waits)
            .command_buffer_infos(&commands)
            .signal_semaphore_infos(&signals);
        // SAFETY: `Gpu` is not `Sync`, so no other thread is using the queue.
        unsafe { self.device.queue_submit2(self.queue, &[info], fence) }.expect("vkQueueSubmit2");
    }

    /// Submits a recorded command buffer and waits for it.
    pub fn execute(&self, commands: vk::CommandBuffer) {
        self.scope(|| {
            let fence = self.fence();
            self.submit(&[commands], &[], &[], fence);
            self.wait(fence);
        });
    }

    /// Memory that the host can map and need not flush.
    pub fn allocate(&self, requirements: vk::MemoryRequirements) -> vk::DeviceMemory {
        self.allocate_with(requirements, vk::MemoryAllocateFlags::empty())
    }

    pub(crate) fn allocate_with(
        &self,
        requirements: vk::MemoryRequirements,
        flags: vk::MemoryAllocateFlags,
    ) -> vk::DeviceMemory {
        let index = self.coherent_memory_type(requirements.memory_type_bits);
        let mut info = vk::MemoryAllocateInfo::default()
            .allocation_size(requirements.size)
            .memory_type_index(index);
        let mut extension = vk::MemoryAllocateFlagsInfo::default().flags(flags);
        if !flags.is_empty() {
            info = info.push_next(&mut extension);
        }
        self.create(
            &info,
            ash::Device::allocate_memory,
            ash::Device::free_memory,
        )
    }

    /// The first of the `allowed_types`, a bit for each, that the host can map and need not flush.
    fn coherent_memory_type(&self, allowed_types: u32) -> u32 {
        let Instance { raw, physical, .. } = &self.instance;
        // SAFETY: the physical device belongs to the instance.
        let memory = unsafe { raw.get_physical_device_memory_properties(*physical) };
        let wanted = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        let suits = |&index: &u32| {
            let is_allowed = allowed_types & (1 << index) != 0;
            let flags = memory.memory_types[index as usize].property_flags;
            is_allowed && flags.contains(wanted)
        };
        (0..memory.memory_type_count)
            .find(suits)
            .expect("a host-coherent memory type")
    }
}

fn semaphore_infos(semaphores: &[(vk::Semaphore, u64)]) -> Vec<vk::SemaphoreSubmitInfo<'static>> {
    let info = vk::SemaphoreSubmitInfo::default().stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS);
    semaphores
        .iter()
        .map(|&(semaphore, value)| info.semaphore(semaphore).value(value))
        .collect()
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // After a failure the queue may be blocked for good, and waiting for it would hide the failure.
        if std::thread::panicking() {
            return;
        }
        self.destroy_from(0);
        let _loader = loader::lock();
        // SAFETY: the device is idle and its other objects are gone.
        unsafe {
            self.device.destroy_command_pool(self.command_pool, None);
            self.device.destroy_device(None);
        }
    }
}
