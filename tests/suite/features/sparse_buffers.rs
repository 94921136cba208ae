//! Buffers whose pages are bound one by one.

use ash::vk::BufferCreateFlags as Flags;

use super::harness::*;

const PAGES: u64 = 4;
const PAGE_BYTES: u64 = 1 << 16;

struct SparseBuffer<'a> {
    gpu: &'a Gpu,
    raw: vk::Buffer,
    requirements: vk::MemoryRequirements,
}

impl<'a> SparseBuffer<'a> {
    fn new(gpu: &'a Gpu, flags: Flags) -> Self {
        use vk::BufferUsageFlags as Usage;
        let info = vk::BufferCreateInfo::default()
            .flags(flags | Flags::SPARSE_BINDING)
            .size(PAGES * PAGE_BYTES)
            .usage(Usage::STORAGE_BUFFER | Usage::TRANSFER_SRC);
        let raw = gpu.create(
            &info,
            ash::Device::create_buffer,
            ash::Device::destroy_buffer,
        );
        // SAFETY: the buffer belongs to the device.
        let requirements = unsafe { gpu.device.get_buffer_memory_requirements(raw) };
        assert_eq!(PAGE_BYTES % requirements.alignment, 0);
        Self {
            gpu,
            raw,
            requirements: requirements.alignment(PAGE_BYTES),
        }
    }

    fn memory(&self) -> vk::DeviceMemory {
        pages_for(self.gpu, self.requirements, PAGES)
    }

    fn bind(&self, page: u64, memory: vk::DeviceMemory, page_of_memory: u64) {
        let binds = [page_bind(page, memory, page_of_memory)];
        let buffers = [vk::SparseBufferMemoryBindInfo::default()
            .buffer(self.raw)
            .binds(&binds)];
        bind_sparse(
            self.gpu,
            vk::BindSparseInfo::default().buffer_binds(&buffers),
        );
    }

    /// Runs `statement` for each `page`, with its own `value` and `LAST`, the page's last word. Returns the values.
    fn for_each_page(&self, statement: &str, values: [u32; 4]) -> Vec<u32> {
        let gpu = self.gpu;
        let source = format!(
            "layout(local_size_x = {PAGES}) in;
            layout(binding = 0) buffer Values {{ uint values[]; }};
            layout(binding = 1) buffer Sparse {{ uint words[]; }};
            #define LAST words[(page + 1) * {PAGE_BYTES} / 4 - 1]
            void main() {{
                uint page = gl_LocalInvocationIndex;
                uint value = values[page];
                {statement}
                values[page] = value;
            }}"
        );
        let values = gpu.buffer(&values);
        let set = gpu.descriptors(&[Resource::Storage(values); 2]);
        let sparse = whole_buffer(self.raw);
        let write = vk::WriteDescriptorSet::default()
            .dst_set(set.set)
            .dst_binding(1)
            .descriptor_type(vk::DescriptorType::STORAGE_BUFFER)
            .buffer_info(&sparse);
        // SAFETY: the set is not in use.
        unsafe { gpu.device.update_descriptor_sets(&[write], &[]) };
        run_kernel(
            gpu,
            &gpu.compute_program(&glsl::compute(&source), &[set], &[]),
        );
        values.read()
    }

    /// Writes the last word of each page whose value is not zero.
    fn store(&self, values: [u32; 4]) {
        self.for_each_page("if (value != 0) LAST = value;", values);
    }

    fn load(&self) -> Vec<u32> {
        self.for_each_page("value = LAST;", [u32::MAX; 4])
    }

    /// The same words as `load` gives, by a transfer of the whole buffer.
    fn copy(&self) -> Vec<u32> {
        let words_in_page = PAGE_BYTES as usize / 4;
        let target = self
            .gpu
            .buffer(&vec![u32::MAX; PAGES as usize * words_in_page]);
        let region = vk::BufferCopy::default().size(target.size);
        // SAFETY: the command buffer is recording, and the buffers have the same size.
        self.gpu.run(|cmd| unsafe {
            self.gpu
                .device
                .cmd_copy_buffer(cmd.raw, self.raw, target.raw, &[region]);
            cmd.barrier();
        });
        let words = target.read::<u32>();
        words
            .chunks(words_in_page)
            .map(|page| page[words_in_page - 1])
            .collect()
    }
}

fn page_bind(page: u64, memory: vk::DeviceMemory, page_of_memory: u64) -> vk::SparseMemoryBind {
    vk::SparseMemoryBind::default()
        .resource_offset(page * PAGE_BYTES)
        .size(PAGE_BYTES)
        .memory(memory)
        .memory_offset(page_of_memory * PAGE_BYTES)
}

#[test]
fn contents_move_with_the_memory_of_their_page() {
    let gpu = testing("sparseBinding").gpu();
    let buffer = SparseBuffer::new(&gpu, Flags::empty());
    let memory = buffer.memory();
    for (page, page_of_memory) in (0..).zip([2, 0, 3, 1]) {
        buffer.bind(page, memory, page_of_memory);
    }
    buffer.store([10, 11, 12, 13]);
    assert_eq!(buffer.copy(), [10, 11, 12, 13]);
    for page in 0..PAGES {
        buffer.bind(page, memory, page);
    }
    assert_eq!(buffer.load(), [11, 13, 10, 12]);
}

#[test]
fn a_buffer_works_with_only_some_of_its_pages() {
    let gpu = testing("sparseResidencyBuffer")
        .needing("sparseBinding")
        .gpu();
    let buffer = SparseBuffer::new(&gpu, Flags::SPARSE_RESIDENCY);
    buffer.bind(1, buffer.memory(), 3);
    buffer.bind(3, buffer.memory(), 0);
    buffer.store([10, 11, 12, 13]);
    for words in [buffer.load(), buffer.copy()] {
        assert_eq!([words[1], words[3]], [11, 13]);
    }
}

#[test]
fn buffers_that_share_memory_see_each_others_writes() {
    let gpu = testing("sparseResidencyAliased")
        .needing("sparseBinding")
        .gpu();
    let first = SparseBuffer::new(&gpu, Flags::SPARSE_ALIASED);
    let second = SparseBuffer::new(&gpu, Flags::SPARSE_ALIASED);
    let memory = first.memory();
    for page in 0..PAGES {
        first.bind(page, memory, page);
        second.bind(page, memory, page / 2);
    }
    first.store([10, 11, 12, 13]);
    assert_eq!(second.load(), [10, 10, 11, 11]);
    second.store([0, 0, 0, 20]);
    assert_eq!(first.load(), [10, 20, 12, 13]);
}

#[test]
fn a_page_is_bound_only_once_its_semaphore_is_signalled() {
    let gpu = testing("sparseBinding").gpu();
    let buffer = SparseBuffer::new(&gpu, Flags::empty());
    let memory = buffer.memory();
    for page in 0..PAGES {
        buffer.bind(page, memory, page);
    }
    buffer.store([10, 11, 12, 13]);
    let semaphores = [timeline(&gpu)];
    let swap = [page_bind(0, memory, 3), page_bind(3, memory, 0)];
    let buffers = [vk::SparseBufferMemoryBindInfo::default()
        .buffer(buffer.raw)
        .binds(&swap)];
    let mut values = vk::TimelineSemaphoreSubmitInfo::default()
        .wait_semaphore_values(&[1])
        .signal_semaphore_values(&[2]);
    let info = vk::BindSparseInfo::default()
        .wait_semaphores(&semaphores)
        .buffer_binds(&buffers)
        .signal_semaphores(&semaphores)
        .push_next(&mut values);
    let fence = gpu.fence();
    let device = &gpu.device;
    // SAFETY: the infos borrow what they point to, and the semaphore's values rise.
    unsafe {
        device.queue_bind_sparse(gpu.queue, &[info], fence).unwrap();
        let early = device.wait_for_fences(&[fence], true, 10_000_000);
        assert_eq!(early, Err(vk::Result::TIMEOUT));
        let signal = vk::SemaphoreSignalInfo::default()
            .semaphore(semaphores[0])
            .value(1);
        device.signal_semaphore(&signal).unwrap();
        gpu.wait(fence);
        assert_eq!(device.get_semaphore_counter_value(semaphores[0]), Ok(2));
    }
    assert_eq!(buffer.load(), [13, 11, 12, 10]);
}

#[test]
fn an_unbound_page_reads_as_zero() {
    let gpu = testing("")
        .needing("sparseResidencyBuffer sparseBinding")
        .without_layer()
        .gpu();
    let buffer = SparseBuffer::new(&gpu, Flags::SPARSE_RESIDENCY);
    assert_eq!(buffer.load(), [0; 4]);
    let memory = buffer.memory();
    buffer.bind(1, memory, 0);
    buffer.bind(2, memory, 1);
    buffer.store([0, 11, 12, 0]);
    buffer.bind(2, vk::DeviceMemory::null(), 0);
    assert_eq!(buffer.load(), [0, 11, 0, 0]);
    assert_eq!(buffer.copy(), [0, 11, 0, 0]);

    // A write to the hole must not reach the memory that used to be there.
    buffer.store([0, 0, 99, 0]);
    buffer.bind(2, memory, 1);
    assert_eq!(buffer.load(), [0, 11, 12, 0]);
}
