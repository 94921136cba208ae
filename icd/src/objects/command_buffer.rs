//! Command pools, and the life cycle of command buffers.

use std::collections::HashMap;
use std::mem;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use scoria_cmdbuf::validation::{Call, Faults, Validator};
use scoria_cmdbuf::{Command, Recorder, Recording, StateChange, Transfer};
use scoria_kernel::Descriptor;
use scoria_runtime::{AddressBook, Mutex, Region};
use scoria_vulkan_types::DeviceAddressRangeKHR;

use super::descriptor_layout::Layout;
use crate::handle::Owned;

#[derive(Default)]
pub struct CommandPool {
    pub buffers: Mutex<HashMap<vk::CommandBuffer, Owned<vk::CommandBuffer>>>,
}

/// Those of the device.
pub struct Addresses {
    pub memory: Arc<AddressBook>,
    pub descriptor_buffers: Arc<AddressBook>,
}

pub struct CommandBuffer {
    validator: Arc<Validator>,
    addresses: Arc<Addresses>,
    open: Option<Open>,
    finished: Recording,
}

impl CommandBuffer {
    pub fn new(validator: Arc<Validator>, addresses: Addresses) -> CommandBuffer {
        CommandBuffer {
            validator,
            addresses: Arc::new(addresses),
            open: None,
            finished: Recording::default(),
        }
    }

    pub fn begin(&mut self) {
        let previous = mem::take(&mut self.finished);
        self.open = Some(Open {
            recorder: Recorder::new(Arc::clone(&self.validator), previous),
            name: "",
            addresses: Arc::clone(&self.addresses),
            descriptor_buffers: Vec::new(),
            pushed_for_graphics: None,
            pushed_for_compute: None,
        });
    }

    /// Starts to record `command`, or reports that the buffer is not open.
    #[inline]
    pub fn open_for(&mut self, command: &'static str) -> Option<&mut Open> {
        let Some(open) = &mut self.open else {
            let fault = "commandBuffer is not in the recording state";
            let violation = Call::NotRecording.violation(command, fault);
            self.validator.report(&violation);
            return None;
        };
        open.name = command;
        Some(open)
    }

    pub fn end(&mut self) -> VkResult<()> {
        if let Some(open) = self.open.take() {
            self.finished = open.recorder.finish()?;
        }
        Ok(())
    }

    pub fn recording(&self) -> Recording {
        self.finished.clone()
    }

    pub fn reset(&mut self, releases_memory: bool) {
        self.open = None;
        let previous = mem::take(&mut self.finished);
        if !releases_memory {
            self.finished = previous.emptied();
        }
    }
}

/// The descriptors that were last pushed to a bind point.
pub struct Pushed {
    pub layout: Arc<Layout>,
    pub descriptors: Arc<[Descriptor]>,
}

/// A command buffer in the recording state.
pub struct Open {
    recorder: Recorder,
    /// The command that is being recorded.
    name: &'static str,
    pub addresses: Arc<Addresses>,
    /// Those that are bound, each from its address on.
    pub descriptor_buffers: Vec<Region>,
    pushed_for_graphics: Option<Pushed>,
    pushed_for_compute: Option<Pushed>,
}

impl Deref for Open {
    type Target = Recorder;

    fn deref(&self) -> &Recorder {
        &self.recorder
    }
}

impl DerefMut for Open {
    fn deref_mut(&mut self) -> &mut Recorder {
        &mut self.recorder
    }
}

impl Open {
    pub fn set(&mut self, change: StateChange) {
        self.recorder.set_state(self.name, change);
    }

    #[inline]
    pub fn draw(&mut self, command: Command) {
        self.recorder.draw(self.name, command);
    }

    pub fn report(&mut self, faults: &Faults) {
        self.recorder.report_faults(self.name, faults);
    }

    pub fn memory_at(&self, range: DeviceAddressRangeKHR) -> Region {
        self.addresses.memory.range(range.address, range.size)
    }

    pub fn transfer(&mut self, transfer: Transfer) {
        self.push(Command::Transfer(Box::new(transfer)));
    }

    pub fn pushed(&mut self, point: vk::PipelineBindPoint) -> &mut Option<Pushed> {
        match point {
            vk::PipelineBindPoint::COMPUTE => &mut self.pushed_for_compute,
            _ => &mut self.pushed_for_graphics,
        }
    }
}
