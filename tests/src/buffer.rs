//! Buffers in mapped memory.

use ash::vk;
use bytemuck::Pod;

use crate::Gpu;

#[derive(Clone, Copy)]
pub struct Buffer {
    pub raw: vk::Buffer,
    pub size: u64,
    mapped: *mut u8,
}

impl Gpu {
    /// A buffer for any use that holds `contents`.
    pub fn buffer<T: Pod>(&self, contents: &[T]) -> Buffer {
        self.buffer_for(vk::BufferUsageFlags::empty(), contents)
    }

    /// Like [`Self::buffer`], and also for a `usage` that not every device or format allows.
    pub fn buffer_for<T: Pod>(&self, usage: vk::BufferUsageFlags, contents: &[T]) -> Buffer {
        let buffer = self.uninitialised_buffer_for(usage, size_of_val(contents) as u64);
        buffer.write(contents);
        buffer
    }

    /// A buffer of `count` zeroed 32-bit words.
    pub fn zeroed_words(&self, count: usize) -> Buffer {
        self.buffer(&vec![0u32; count])
    }

    pub(crate) fn uninitialised_buffer(&self, size: u64) -> Buffer {
        self.uninitialised_buffer_for(vk::BufferUsageFlags::empty(), size)
    }

    /// The device address of a buffer that was made for that use.
    pub fn address(&self, buffer: Buffer) -> u64 {
        let info = vk::BufferDeviceAddressInfo::default().buffer(buffer.raw);
        // SAFETY: the buffer is bound to memory.
        unsafe { self.device.get_buffer_device_address(&info) }
    }

    pub fn uninitialised_buffer_for(&self, extra_usage: vk::BufferUsageFlags, size: u64) -> Buffer {
        use vk::BufferUsageFlags as Usage;
        let flags = if extra_usage.contains(Usage::SHADER_DEVICE_ADDRESS) {
            vk::MemoryAllocateFlags::DEVICE_ADDRESS
        } else {
            vk::MemoryAllocateFlags::empty()
        };
        let usage = extra_usage
            | Usage::TRANSFER_SRC
            | Usage::TRANSFER_DST
            | Usage::UNIFORM_TEXEL_BUFFER
            | Usage::UNIFORM_BUFFER
            | Usage::STORAGE_BUFFER
            | Usage::INDEX_BUFFER
            | Usage::VERTEX_BUFFER
            | Usage::INDIRECT_BUFFER;
        let info = vk::BufferCreateInfo::default().size(size).usage(usage);
        let raw = self.create(
            &info,
            ash::Device::create_buffer,
            ash::Device::destroy_buffer,
        );
        // SAFETY: the buffer is new, and the memory is made to its requirements.
        let mapped = unsafe {
            let memory = self.allocate_with(self.device.get_buffer_memory_requirements(raw), flags);
            self.device.bind_buffer_memory(raw, memory, 0).unwrap();
            self.device
                .map_memory(memory, 0, vk::WHOLE_SIZE, vk::MemoryMapFlags::empty())
                .unwrap()
        };
        Buffer {
            raw,
            size,
            mapped: mapped.cast(),
        }
    }
}

impl Buffer {
    /// Overwrites the start of the buffer, which the device must not be using.
    pub fn write<T: Pod>(&self, contents: &[T]) {
        let bytes: &[u8] = bytemuck::cast_slice(contents);
        let length = bytes.len();
        assert!(length as u64 <= self.size);
        // SAFETY: the mapping covers `size` bytes while the buffer's scope lasts.
        unsafe { self.mapped.copy_from_nonoverlapping(bytes.as_ptr(), length) };
    }

    /// The contents, which the device must not be writing.
    pub fn read<T: Pod>(&self) -> Vec<T> {
        // SAFETY: the mapping covers `size` bytes while the buffer's scope lasts.
        let bytes = unsafe { std::slice::from_raw_parts(self.mapped, self.size as usize) };
        bytemuck::cast_slice(bytes).to_vec()
    }
}
