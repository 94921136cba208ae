//! The queue families. All queues are alike: the families exist because engines look for them.

use ash::vk::{self, QueueFlags as Flags};

#[derive(Clone, Copy)]
pub struct Family {
    flags: Flags,
    pub count: u32,
}

const TRANSFER: u32 = Flags::TRANSFER.as_raw() | Flags::SPARSE_BINDING.as_raw();
const COMPUTE: u32 = TRANSFER | Flags::COMPUTE.as_raw();
const GRAPHICS: u32 = COMPUTE | Flags::GRAPHICS.as_raw();

pub const FAMILIES: [Family; 3] = [
    Family::new(GRAPHICS, 4),
    Family::new(COMPUTE, 2),
    Family::new(TRANSFER, 2),
];

impl Family {
    const fn new(flags: u32, count: u32) -> Family {
        let flags = Flags::from_raw(flags);
        Family { flags, count }
    }

    pub fn properties(self) -> vk::QueueFamilyProperties {
        vk::QueueFamilyProperties {
            queue_flags: self.flags,
            queue_count: self.count,
            timestamp_valid_bits: 64,
            min_image_transfer_granularity: vk::Extent3D {
                width: 1,
                height: 1,
                depth: 1,
            },
        }
    }
}
