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

#[test]
fn one_device_waits_for_what_another_writes() {
    let writer = gpu(&FEATURES);
    let reader = gpu(&FEATURES);
    let handle_type = vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
    let timelines =
        [&writer, &reader].map(|gpu| semaphore(gpu, vk::SemaphoreType::TIMELINE, handle_type));
    let semaphores = [&writer, &reader]
        .map(|gpu| khr::external_semaphore_fd::Device::new(&gpu.instance.raw, &gpu.device));
    let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(OPAQUE);
    let (written, memory) = bound_buffer(
        &writer,
        vk::MemoryAllocateInfo::default().push_next(&mut export),
    );
    let result = reader.zeroed_words(BYTES as usize / 4);
    // SAFETY: each handle is used with its own device, and each descriptor is imported once.
    unsafe {
        let info = vk::MemoryGetFdInfoKHR::default()
            .memory(memory)
            .handle_type(OPAQUE);
        let file = khr::external_memory_fd::Device::new(&writer.instance.raw, &writer.device)
            .get_memory_fd(&info)
            .unwrap();
        let mut import = vk::ImportMemoryFdInfoKHR::default()
            .handle_type(OPAQUE)
            .fd(file);
        let (read, _) = bound_buffer(
            &reader,
            vk::MemoryAllocateInfo::default().push_next(&mut import),
        );
        let file = semaphores[0].get_semaphore_fd(
            &vk::SemaphoreGetFdInfoKHR::default()
                .semaphore(timelines[0])
                .handle_type(handle_type),
        );
        let import = vk::ImportSemaphoreFdInfoKHR::default()
            .semaphore(timelines[1])
            .handle_type(handle_type)
            .fd(file.unwrap());
        semaphores[1].import_semaphore_fd(&import).unwrap();

        let region = vk::BufferCopy::default().size(BYTES);
        let done = reader.fence();
        let copy = reader.record(|cmd| {
            (
                reader
                    .device
                    .cmd_copy_buffer(cmd.raw, read, result.raw, &[region]),
                cmd.barrier(),
            )
                .0
        });
        reader.submit(&[copy], &[(timelines[1], 7)], &[], done);
        assert_eq!(
            reader.device.wait_for_fences(&[done], true, 20_000_000),
            Err(vk::Result::TIMEOUT)
        );
        let fill = writer.record(|cmd| {
            writer
                .device
                .cmd_fill_buffer(cmd.raw, written, 0, BYTES, 0xfeed)
        });
        writer.submit(&[fill], &[], &[(timelines[0], 7)], vk::Fence::null());
        reader.wait(done);
    }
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
        assert_eq!(
            fences.get_fence_fd(
                &vk::FenceGetFdInfoKHR::default()
                    .fence(fence)
                    .handle_type(handle_type)
            ),
            Ok(-1)
        );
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
    assert_eq!(
        unsafe { gpu.device.allocate_memory(&info, None) },
        Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)
    );
    assert!(
        gpu.instance.take_messages()[0]
            .text
            .contains("Scoria did not export it")
    );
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
fn owned(descriptor: i32) -> Option<OwnedFd> {
    // SAFETY: an exported descriptor belongs to the application.
    (descriptor >= 0).then(|| unsafe { OwnedFd::from_raw_fd(descriptor) })
}

fn export_fence(gpu: &Gpu, fence: vk::Fence) -> VkResult<Option<OwnedFd>> {
    let info = vk::FenceGetFdInfoKHR::default()
        .fence(fence)
        .handle_type(FENCE_SYNC_FILE);
    // SAFETY: the fence belongs to the device.
    unsafe {
        khr::external_fence_fd::Device::new(&gpu.instance.raw, &gpu.device).get_fence_fd(&info)
    }
    .map(owned)
}

fn export_semaphore(gpu: &Gpu, semaphore: vk::Semaphore) -> VkResult<Option<OwnedFd>> {
    let info = vk::SemaphoreGetFdInfoKHR::default()
        .semaphore(semaphore)
        .handle_type(SEMAPHORE_SYNC_FILE);
    let functions = khr::external_semaphore_fd::Device::new(&gpu.instance.raw, &gpu.device);
    // SAFETY: the semaphore belongs to the device.
    unsafe { functions.get_semaphore_fd(&info) }.map(owned)
}

fn exportable_fence(gpu: &Gpu) -> vk::Fence {
    let mut export = vk::ExportFenceCreateInfo::default().handle_types(FENCE_SYNC_FILE);
    let info = vk::FenceCreateInfo::default().push_next(&mut export);
    gpu.create(&info, ash::Device::create_fence, ash::Device::destroy_fence)
}

fn is_signalled(file: &Option<OwnedFd>) -> bool {
    file.as_ref().is_none_or(|file| {
        let mut request = libc::pollfd {
            fd: file.as_raw_fd(),
            events: libc::POLLIN,
            revents: 0,
        };
        // SAFETY: there is one request.
        unsafe { libc::poll(&raw mut request, 1, 0) == 1 }
    })
}

#[test]
fn sync_files_are_exported_from_work_that_waits_for_the_host() {
    let gpu = gpu_without_layer(&FEATURES);
    let fence = exportable_fence(&gpu);
    let binary = semaphore(&gpu, vk::SemaphoreType::BINARY, SEMAPHORE_SYNC_FILE);
    let result = gpu.zeroed_words(1);
    for round in 1..=2 {
        let gate = Gate::close(&gpu);
        gpu.submit(
            &[gpu.record(|cmd| cmd.fill(result, 0..4, round))],
            &[],
            &[(binary, 0)],
            fence,
        );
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
        assert_eq!(
            unsafe { gpu.device.get_fence_status(fence) },
            Ok(false),
            "the export resets the fence"
        );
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
    let [host, transfer] = [
        vk::PipelineStageFlags::HOST,
        vk::PipelineStageFlags::TRANSFER,
    ];
    // SAFETY: the command buffer is recording.
    let waits = gpu.record(|cmd| unsafe {
        gpu.device
            .cmd_wait_events(cmd.raw, &[event], host, transfer, &[], &[], &[])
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
            .fd(file.map_or(-1, OwnedFd::into_raw_fd));
        let functions =
            khr::external_semaphore_fd::Device::new(&second.instance.raw, &second.device);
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
    assert!(
        export_semaphore(
            &gpu,
            semaphore(&gpu, vk::SemaphoreType::BINARY, SEMAPHORE_SYNC_FILE)
        )
        .is_err()
    );
    let messages = gpu.instance.take_messages();
    assert_eq!(
        messages
            .iter()
            .filter(|message| message.text.contains("no signal pending"))
            .count(),
        2
    );
}
