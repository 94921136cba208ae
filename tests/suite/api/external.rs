//! Sharing between two devices by file descriptor.

use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd, OwnedFd};

use ash::prelude::VkResult;
use ash::{khr, vk};
use scoria_tests::{Feature, Gate, Gpu};

use crate::support::{eventually, gpu, gpu_without_layer};

const FEATURES: [Feature; 3] = [
    Feature::MemoryFiles,
    Feature::SemaphoreFiles,
    Feature::FenceFiles,
];
const OPAQUE: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD;
const HOST: vk::ExternalMemoryHandleTypeFlags =
    vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;
const BYTES: u64 = 4096;
/// What Vulkan takes and gives in place of a sync file that is already signalled.
const SIGNALLED_FILE: i32 = -1;

fn semaphore_files(gpu: &Gpu) -> khr::external_semaphore_fd::Device {
    khr::external_semaphore_fd::Device::new(&gpu.instance.raw, &gpu.device)
}

fn bound_buffer(gpu: &Gpu, info: vk::MemoryAllocateInfo) -> (vk::Buffer, vk::DeviceMemory) {
    let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(OPAQUE);
    let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
    let create_info = vk::BufferCreateInfo::default()
        .size(BYTES)
        .usage(usage)
        .push_next(&mut external);
    let buffer = gpu.create(
        &create_info,
        ash::Device::create_buffer,
        ash::Device::destroy_buffer,
    );
    let memory = gpu.create(
        &info.allocation_size(2 * BYTES),
        ash::Device::allocate_memory,
        ash::Device::free_memory,
    );
    // SAFETY: the buffer is new, and the memory is large enough.
    unsafe { gpu.device.bind_buffer_memory(buffer, memory, 0) }.unwrap();
    (buffer, memory)
}

fn semaphore(
    gpu: &Gpu,
    kind: vk::SemaphoreType,
    handle_type: vk::ExternalSemaphoreHandleTypeFlags,
) -> vk::Semaphore {
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(kind);
    let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(handle_type);
    let info = vk::SemaphoreCreateInfo::default()
        .push_next(&mut kind)
        .push_next(&mut export);
    gpu.create(
        &info,
        ash::Device::create_semaphore,
        ash::Device::destroy_semaphore,
    )
}

/// A buffer of each device, in the same memory.
fn shared_buffers(exporter: &Gpu, importer: &Gpu) -> [vk::Buffer; 2] {
    let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(OPAQUE);
    let info = vk::MemoryAllocateInfo::default().push_next(&mut export);
    let (exported, memory) = bound_buffer(exporter, info);
    let info = vk::MemoryGetFdInfoKHR::default()
        .memory(memory)
        .handle_type(OPAQUE);
    let functions = khr::external_memory_fd::Device::new(&exporter.instance.raw, &exporter.device);
    // SAFETY: the memory was made on this device, to be exported.
    let file = unsafe { functions.get_memory_fd(&info) }.unwrap();

    let mut import = vk::ImportMemoryFdInfoKHR::default()
        .handle_type(OPAQUE)
        .fd(file);
    let info = vk::MemoryAllocateInfo::default().push_next(&mut import);
    let (imported, _) = bound_buffer(importer, info);
    [exported, imported]
}

/// A semaphore of each device, on the same timeline.
fn shared_timelines(exporter: &Gpu, importer: &Gpu) -> [vk::Semaphore; 2] {
    let handle_type = vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
    let exported = semaphore(exporter, vk::SemaphoreType::TIMELINE, handle_type);
    let imported = semaphore(importer, vk::SemaphoreType::TIMELINE, handle_type);
    let export = vk::SemaphoreGetFdInfoKHR::default()
        .semaphore(exported)
        .handle_type(handle_type);
    // SAFETY: the semaphore was made on this device, to be exported.
    let file = unsafe { semaphore_files(exporter).get_semaphore_fd(&export) }.unwrap();
    let import = vk::ImportSemaphoreFdInfoKHR::default()
        .semaphore(imported)
        .handle_type(handle_type)
        .fd(file);
    // SAFETY: the semaphore is new, and the descriptor is given away.
    unsafe { semaphore_files(importer).import_semaphore_fd(&import) }.unwrap();
    [exported, imported]
}

#[test]
fn one_device_waits_for_what_another_writes() {
    let writer = gpu(&FEATURES);
    let reader = gpu(&FEATURES);
    let [written, read] = shared_buffers(&writer, &reader);
    let [signalled, awaited] = shared_timelines(&writer, &reader);
    let result = reader.zeroed_words(BYTES as usize / 4);

    let region = vk::BufferCopy::default().size(BYTES);
    let done = reader.fence();
    // SAFETY: both buffers are the reader's, and hold the region.
    let copy = reader.record(|cmd| unsafe {
        reader
            .device
            .cmd_copy_buffer(cmd.raw, read, result.raw, &[region]);
        cmd.barrier();
    });
    reader.submit(&[copy], &[(awaited, 7)], &[], done);
    // SAFETY: the fence is the reader's.
    let too_early = unsafe { reader.device.wait_for_fences(&[done], true, 20_000_000) };
    assert_eq!(too_early, Err(vk::Result::TIMEOUT));

    // SAFETY: the buffer is the writer's, and holds the range.
    let fill = writer.record(|cmd| unsafe {
        writer
            .device
            .cmd_fill_buffer(cmd.raw, written, 0, BYTES, 0xfeed);
    });
    writer.submit(&[fill], &[], &[(signalled, 7)], vk::Fence::null());
    reader.wait(done);
    assert_eq!(result.read::<u32>(), [0xfeed; BYTES as usize / 4]);
}

#[test]
fn a_sync_file_stands_in_for_a_fence_until_it_is_reset() {
    let gpu = gpu_without_layer(&FEATURES);
    let fence = gpu.fence();
    let handle_type = vk::ExternalFenceHandleTypeFlags::SYNC_FD;
    let fences = khr::external_fence_fd::Device::new(&gpu.instance.raw, &gpu.device);
    // Like a sync file, a pipe becomes readable.
    let (file, mut signaller) = std::io::pipe().unwrap();
    let import = vk::ImportFenceFdInfoKHR::default()
        .fence(fence)
        .flags(vk::FenceImportFlags::TEMPORARY)
        .handle_type(handle_type);
    // SAFETY: the fence is not in use, and the descriptor is given away.
    unsafe {
        fences
            .import_fence_fd(&import.fd(file.into_raw_fd()))
            .unwrap();
        assert_eq!(gpu.device.get_fence_status(fence), Ok(false));
        std::io::Write::write_all(&mut signaller, b"!").unwrap();
        gpu.wait(fence);
        gpu.device.reset_fences(&[fence]).unwrap();
        assert_eq!(gpu.device.get_fence_status(fence), Ok(false));

        gpu.submit(&[], &[], &[], fence);
        let export = vk::FenceGetFdInfoKHR::default()
            .fence(fence)
            .handle_type(handle_type);
        assert_eq!(fences.get_fence_fd(&export), Ok(SIGNALLED_FILE));
        assert_eq!(gpu.device.get_fence_status(fence), Ok(false));
    }
}

#[test]
fn a_foreign_file_is_refused_and_left_open() {
    let gpu = gpu_without_layer(&FEATURES);
    let file = tempfile::tempfile().unwrap();
    file.set_len(4 * BYTES).unwrap();
    let mut import = vk::ImportMemoryFdInfoKHR::default()
        .handle_type(OPAQUE)
        .fd(file.as_raw_fd());
    let info = vk::MemoryAllocateInfo::default()
        .allocation_size(BYTES)
        .push_next(&mut import);
    // SAFETY: the import fails, so the descriptor stays ours.
    let allocated = unsafe { gpu.device.allocate_memory(&info, None) };
    assert_eq!(allocated, Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE));
    let messages = gpu.instance.take_messages();
    assert!(messages[0].text.contains("Scoria did not export it"));
    assert_eq!(file.metadata().unwrap().len(), 4 * BYTES);
}

#[test]
fn a_shareable_buffer_needs_no_more_than_its_aligned_size() {
    let gpu = gpu_without_layer(&FEATURES);
    let transfers = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
    let shaders = vk::BufferUsageFlags::VERTEX_BUFFER | vk::BufferUsageFlags::STORAGE_BUFFER;
    for (handle_type, usage) in [
        (OPAQUE, transfers),
        (OPAQUE, shaders),
        (HOST, transfers),
        (HOST, shaders),
    ] {
        for size in [1, 49, 64, 4090, 12_288] {
            let mut external =
                vk::ExternalMemoryBufferCreateInfo::default().handle_types(handle_type);
            let info = vk::BufferCreateInfo::default()
                .size(size)
                .usage(usage)
                .push_next(&mut external);
            let buffer = gpu.create(
                &info,
                ash::Device::create_buffer,
                ash::Device::destroy_buffer,
            );
            let mut foreseen = vk::MemoryRequirements2::default();
            // SAFETY: the buffer belongs to the device.
            let required = unsafe {
                let question = vk::DeviceBufferMemoryRequirements::default().create_info(&info);
                gpu.device
                    .get_device_buffer_memory_requirements(&question, &mut foreseen);
                gpu.device.get_buffer_memory_requirements(buffer)
            };
            let allowed = size..=size.next_multiple_of(required.alignment);
            assert!(
                allowed.contains(&required.size),
                "{handle_type:?} {usage:?}: {size} bytes need {}",
                required.size
            );
            assert_eq!(foreseen.memory_requirements.size, required.size);
        }
    }
}

const SEMAPHORE_SYNC_FILE: vk::ExternalSemaphoreHandleTypeFlags =
    vk::ExternalSemaphoreHandleTypeFlags::SYNC_FD;
const FENCE_SYNC_FILE: vk::ExternalFenceHandleTypeFlags = vk::ExternalFenceHandleTypeFlags::SYNC_FD;

/// `None` stands for a signalled file.
///
/// # Safety
/// The descriptor is negative, or is open and has no other owner.
unsafe fn owned(descriptor: i32) -> Option<OwnedFd> {
    if descriptor < 0 {
        return None;
    }
    // SAFETY: the caller's promise.
    Some(unsafe { OwnedFd::from_raw_fd(descriptor) })
}

fn export_fence(gpu: &Gpu, fence: vk::Fence) -> VkResult<Option<OwnedFd>> {
    let info = vk::FenceGetFdInfoKHR::default()
        .fence(fence)
        .handle_type(FENCE_SYNC_FILE);
    let functions = khr::external_fence_fd::Device::new(&gpu.instance.raw, &gpu.device);
    // SAFETY: the fence belongs to the device, and an exported descriptor to the application.
    unsafe { Ok(owned(functions.get_fence_fd(&info)?)) }
}

fn export_semaphore(gpu: &Gpu, semaphore: vk::Semaphore) -> VkResult<Option<OwnedFd>> {
    let info = vk::SemaphoreGetFdInfoKHR::default()
        .semaphore(semaphore)
        .handle_type(SEMAPHORE_SYNC_FILE);
    // SAFETY: the semaphore belongs to the device, and an exported descriptor to the application.
    unsafe { Ok(owned(semaphore_files(gpu).get_semaphore_fd(&info)?)) }
}

fn exportable_fence(gpu: &Gpu) -> vk::Fence {
    let mut export = vk::ExportFenceCreateInfo::default().handle_types(FENCE_SYNC_FILE);
    let info = vk::FenceCreateInfo::default().push_next(&mut export);
    gpu.create(&info, ash::Device::create_fence, ash::Device::destroy_fence)
}

fn is_signalled(file: &Option<OwnedFd>) -> bool {
    let Some(file) = file else {
        return true;
    };
    let mut request = libc::pollfd {
        fd: file.as_raw_fd(),
        events: libc::POLLIN,
        revents: 0,
    };
    // SAFETY: there is one request.
    unsafe { libc::poll(&raw mut request, 1, 0) == 1 }
}

#[test]
fn sync_files_are_exported_from_work_that_waits_for_the_host() {
    let gpu = gpu_without_layer(&FEATURES);
    let fence = exportable_fence(&gpu);
    let binary = semaphore(&gpu, vk::SemaphoreType::BINARY, SEMAPHORE_SYNC_FILE);
    let result = gpu.zeroed_words(1);
    for round in 1..=2 {
        let gate = Gate::close(&gpu);
        let fill = gpu.record(|cmd| cmd.fill(result, 0..4, round));
        gpu.submit(&[fill], &[], &[(binary, 0)], fence);
        let files = [
            export_fence(&gpu, fence).unwrap(),
            export_semaphore(&gpu, binary).unwrap(),
        ];
        assert!(!files.iter().any(is_signalled));
        gate.open();
        eventually("both files are signalled", || {
            files.iter().all(is_signalled).then_some(())
        });
        assert_eq!(result.read::<u32>(), [round]);
        gpu.wait_idle();
        // SAFETY: the fence belongs to the device.
        let status = unsafe { gpu.device.get_fence_status(fence) };
        assert_eq!(status, Ok(false), "the export resets the fence");
    }
}

#[test]
fn a_sync_file_is_exported_from_work_that_waits_for_an_event() {
    let gpu = gpu_without_layer(&FEATURES);
    let fence = exportable_fence(&gpu);
    let event = gpu.create(
        &Default::default(),
        ash::Device::create_event,
        ash::Device::destroy_event,
    );
    let host = vk::PipelineStageFlags::HOST;
    let transfer = vk::PipelineStageFlags::TRANSFER;
    // SAFETY: the command buffer is recording.
    let waits = gpu.record(|cmd| unsafe {
        gpu.device
            .cmd_wait_events(cmd.raw, &[event], host, transfer, &[], &[], &[]);
    });
    gpu.submit(&[waits], &[], &[], fence);
    let file = export_fence(&gpu, fence).unwrap();
    assert!(!is_signalled(&file));
    // SAFETY: the event belongs to the device.
    unsafe { gpu.device.set_event(event) }.unwrap();
    eventually("the file is signalled", || {
        is_signalled(&file).then_some(())
    });
}

#[test]
fn an_export_does_not_wait_for_later_submissions() {
    let gpu = gpu_without_layer(&FEATURES);
    let binary = semaphore(&gpu, vk::SemaphoreType::BINARY, SEMAPHORE_SYNC_FILE);
    gpu.submit(&[], &[], &[(binary, 0)], vk::Fence::null());
    let gate = Gate::close(&gpu);
    assert!(is_signalled(&export_semaphore(&gpu, binary).unwrap()));
    gate.open();
}

#[test]
fn a_pending_sync_file_passes_through_another_device() {
    let first = gpu_without_layer(&FEATURES);
    let second = gpu_without_layer(&FEATURES);
    let fence = exportable_fence(&first);
    let gate = Gate::close(&first);
    first.submit(&[], &[], &[], fence);
    let binary = semaphore(&second, vk::SemaphoreType::BINARY, SEMAPHORE_SYNC_FILE);
    let import = |file: Option<OwnedFd>| {
        let info = vk::ImportSemaphoreFdInfoKHR::default()
            .semaphore(binary)
            .flags(vk::SemaphoreImportFlags::TEMPORARY)
            .handle_type(SEMAPHORE_SYNC_FILE)
            .fd(file.map_or(SIGNALLED_FILE, OwnedFd::into_raw_fd));
        let functions = semaphore_files(&second);
        // SAFETY: the semaphore is not in use, and the descriptor is given away.
        unsafe { functions.import_semaphore_fd(&info) }.unwrap();
    };
    import(export_fence(&first, fence).unwrap());
    import(export_semaphore(&second, binary).unwrap());
    let done = exportable_fence(&second);
    second.submit(&[], &[(binary, 0)], &[], done);
    let file = export_fence(&second, done).unwrap();
    assert!(!is_signalled(&file));
    gate.open();
    eventually("the second device has run", || {
        is_signalled(&file).then_some(())
    });
}

#[test]
fn exporting_what_will_never_be_signalled_is_an_error() {
    let gpu = gpu_without_layer(&FEATURES);
    assert!(export_fence(&gpu, exportable_fence(&gpu)).is_err());
    let binary = semaphore(&gpu, vk::SemaphoreType::BINARY, SEMAPHORE_SYNC_FILE);
    assert!(export_semaphore(&gpu, binary).is_err());
    let messages = gpu.instance.take_messages();
    let complaints = messages
        .iter()
        .filter(|message| message.text.contains("no signal pending"));
    assert_eq!(complaints.count(), 2);
}
