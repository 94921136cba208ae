//! Sharing between two devices by file descriptor.

use std::os::fd::{AsRawFd, IntoRawFd};

use ash::{khr, vk};
use scoria_tests::{Feature, Gpu};

use crate::support::{gpu, gpu_without_layer};

const FEATURES: [Feature; 3] = [Feature::MemoryFiles, Feature::SemaphoreFiles, Feature::FenceFiles];
const OPAQUE: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD;
const BYTES: u64 = 4096;

fn bound_buffer(gpu: &Gpu, info: vk::MemoryAllocateInfo) -> (vk::Buffer, vk::DeviceMemory) {
    let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(OPAQUE);
    let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
    let create_info = vk::BufferCreateInfo::default().size(BYTES).usage(usage).push_next(&mut external);
    let buffer = gpu.create(&create_info, ash::Device::create_buffer, ash::Device::destroy_buffer);
    let memory = gpu.create(&info.allocation_size(2 * BYTES), ash::Device::allocate_memory, ash::Device::free_memory);
    // SAFETY: the buffer is new, and the memory is large enough.
    unsafe { gpu.device.bind_buffer_memory(buffer, memory, 0) }.unwrap();
    (buffer, memory)
}

fn semaphore(gpu: &Gpu, kind: vk::SemaphoreType, handle_type: vk::ExternalSemaphoreHandleTypeFlags) -> vk::Semaphore {
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(kind);
    let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(handle_type);
    let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind).push_next(&mut export);
    gpu.create(&info, ash::Device::create_semaphore, ash::Device::destroy_semaphore)
}

#[test]
fn one_device_waits_for_what_another_writes() {
    let (writer, reader) = (gpu(&FEATURES), gpu(&FEATURES));
    let handle_type = vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
    let timelines = [&writer, &reader].map(|gpu| semaphore(gpu, vk::SemaphoreType::TIMELINE, handle_type));
    let semaphores =
        [&writer, &reader].map(|gpu| khr::external_semaphore_fd::Device::new(&gpu.instance.raw, &gpu.device));
    let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(OPAQUE);
    let (written, memory) = bound_buffer(&writer, vk::MemoryAllocateInfo::default().push_next(&mut export));
    let result = reader.zeroed_words(BYTES as usize / 4);
    // SAFETY: each handle is used with its own device, and each descriptor is imported once.
    unsafe {
        let info = vk::MemoryGetFdInfoKHR::default().memory(memory).handle_type(OPAQUE);
        let file =
            khr::external_memory_fd::Device::new(&writer.instance.raw, &writer.device).get_memory_fd(&info).unwrap();
        let mut import = vk::ImportMemoryFdInfoKHR::default().handle_type(OPAQUE).fd(file);
        let (read, _) = bound_buffer(&reader, vk::MemoryAllocateInfo::default().push_next(&mut import));
        let file = semaphores[0]
            .get_semaphore_fd(&vk::SemaphoreGetFdInfoKHR::default().semaphore(timelines[0]).handle_type(handle_type));
        let import =
            vk::ImportSemaphoreFdInfoKHR::default().semaphore(timelines[1]).handle_type(handle_type).fd(file.unwrap());
        semaphores[1].import_semaphore_fd(&import).unwrap();

        let (region, done) = (vk::BufferCopy::default().size(BYTES), reader.fence());
        let copy =
            reader.record(|cmd| (reader.device.cmd_copy_buffer(cmd.raw, read, result.raw, &[region]), cmd.barrier()).0);
        reader.submit(&[copy], &[(timelines[1], 7)], &[], done);
        assert_eq!(reader.device.wait_for_fences(&[done], true, 20_000_000), Err(vk::Result::TIMEOUT));
        let fill = writer.record(|cmd| writer.device.cmd_fill_buffer(cmd.raw, written, 0, BYTES, 0xfeed));
        writer.submit(&[fill], &[], &[(timelines[0], 7)], vk::Fence::null());
        reader.wait(done);
    }
    assert_eq!(result.read::<u32>(), [0xfeed; BYTES as usize / 4]);
}

#[test]
fn a_sync_file_stands_in_for_a_fence_until_it_is_reset() {
    let gpu = gpu_without_layer(&FEATURES);
    let (fence, handle_type) = (gpu.fence(), vk::ExternalFenceHandleTypeFlags::SYNC_FD);
    let fences = khr::external_fence_fd::Device::new(&gpu.instance.raw, &gpu.device);
    // Like a sync file, a pipe becomes readable.
    let (file, mut signaller) = std::io::pipe().unwrap();
    let import = vk::ImportFenceFdInfoKHR::default()
        .fence(fence)
        .flags(vk::FenceImportFlags::TEMPORARY)
        .handle_type(handle_type);
    // SAFETY: the fence is not in use, and the descriptor is given away.
    unsafe {
        fences.import_fence_fd(&import.fd(file.into_raw_fd())).unwrap();
        assert_eq!(gpu.device.get_fence_status(fence), Ok(false));
        std::io::Write::write_all(&mut signaller, b"!").unwrap();
        gpu.wait(fence);
        gpu.device.reset_fences(&[fence]).unwrap();
        assert_eq!(gpu.device.get_fence_status(fence), Ok(false));

        gpu.submit(&[], &[], &[], fence);
        assert_eq!(
            fences.get_fence_fd(&vk::FenceGetFdInfoKHR::default().fence(fence).handle_type(handle_type)),
            Ok(-1)
        );
        assert_eq!(gpu.device.get_fence_status(fence), Ok(false));
    }
}

#[test]
fn a_foreign_file_is_refused_and_left_open() {
    let (gpu, file) = (gpu_without_layer(&FEATURES), tempfile::tempfile().unwrap());
    file.set_len(4 * BYTES).unwrap();
    let mut import = vk::ImportMemoryFdInfoKHR::default().handle_type(OPAQUE).fd(file.as_raw_fd());
    let info = vk::MemoryAllocateInfo::default().allocation_size(BYTES).push_next(&mut import);
    // SAFETY: the import fails, so the descriptor stays ours.
    assert_eq!(unsafe { gpu.device.allocate_memory(&info, None) }, Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE));
    assert!(gpu.instance.take_messages()[0].text.contains("Scoria did not export it"));
    assert_eq!(file.metadata().unwrap().len(), 4 * BYTES);
}
