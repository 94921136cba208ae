//! Too little memory, too few CPUs, and no executable memory.

use std::cell::Cell;
use std::ffi::c_void;
use std::mem::offset_of;

use ash::prelude::VkResult;
use ash::vk;
use scoria_tests::stress::{Usage, use_device};
use scoria_tests::{Gpu, Graphics, Instance, Pass, glsl, loader};

use crate::support::{assert_first_message_has, gpu_without_layer, in_child, manifest};

const OUT_OF_MEMORY: vk::Result = vk::Result::ERROR_OUT_OF_HOST_MEMORY;

/// The state of the allocation callbacks.
#[derive(Default)]
struct Ledger {
    /// How many more allocations succeed.
    allowed: Cell<u32>,
    /// How many have not been freed.
    live: Cell<i32>,
}

/// # Safety
///
/// `ledger` points to a [`Ledger`] that no other thread is using, and `alignment` is a power of two.
unsafe extern "system" fn allocate(
    ledger: *mut c_void,
    size: usize,
    alignment: usize,
    _: vk::SystemAllocationScope,
) -> *mut c_void {
    // SAFETY: the user data is the ledger.
    let ledger = unsafe { &*ledger.cast::<Ledger>() };
    let Some(left) = ledger.allowed.get().checked_sub(1) else {
        return std::ptr::null_mut();
    };
    ledger.allowed.set(left);
    ledger.live.set(ledger.live.get() + 1);
    // SAFETY: the alignment is a power of two.
    unsafe { libc::memalign(alignment, size) }
}

/// # Safety
///
/// `ledger` is as for [`allocate`], and `memory` is null or a live allocation from there.
unsafe extern "system" fn free(ledger: *mut c_void, memory: *mut c_void) {
    // SAFETY: the user data is the ledger.
    let ledger = unsafe { &*ledger.cast::<Ledger>() };
    if !memory.is_null() {
        ledger.live.set(ledger.live.get() - 1);
    }
    // SAFETY: the memory came from `allocate`.
    unsafe { libc::free(memory) };
}

/// Creates the instance's device and some objects, and destroys whatever was created.
///
/// # Safety
///
/// The instance is alive, the callbacks are valid, and `code` is a compute shader.
unsafe fn create_objects(
    instance: &ash::Instance,
    allocator: Option<&vk::AllocationCallbacks>,
    code: &[u32],
) -> VkResult<()> {
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let device_info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    let memory_info = vk::MemoryAllocateInfo::default().allocation_size(1 << 20);
    let module_info = vk::ShaderModuleCreateInfo::default().code(code);
    // SAFETY: each object is destroyed with the callbacks that it was created with, before its parent.
    unsafe {
        let physical = instance.enumerate_physical_devices()?[0];
        let device = instance.create_device(physical, &device_info, allocator)?;
        let memory = device.allocate_memory(&memory_info, allocator);
        let module = device.create_shader_module(&module_info, allocator);
        let layout = device.create_pipeline_layout(&Default::default(), allocator);
        let pipeline = memory.and(module).and_then(|module| {
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let info = vk::ComputePipelineCreateInfo::default()
                .stage(stage)
                .layout(layout?);
            match device.create_compute_pipelines(vk::PipelineCache::null(), &[info], allocator) {
                Ok(pipelines) => Ok(pipelines[0]),
                Err((_, error)) => Err(error),
            }
        });
        device.destroy_pipeline(pipeline.unwrap_or_default(), allocator);
        device.destroy_pipeline_layout(layout.unwrap_or_default(), allocator);
        device.destroy_shader_module(module.unwrap_or_default(), allocator);
        device.free_memory(memory.unwrap_or_default(), allocator);
        device.destroy_device(allocator);
        pipeline.map(drop)
    }
}

impl Ledger {
    /// Creates and destroys an instance and some objects, with callbacks that keep this ledger.
    fn create_everything(&self, entry: &ash::Entry, code: &[u32]) -> VkResult<()> {
        let callbacks = vk::AllocationCallbacks::default()
            .user_data(std::ptr::from_ref(self).cast_mut().cast())
            .pfn_allocation(Some(allocate))
            .pfn_free(Some(free));
        // SAFETY: the ledger outlives the instance.
        unsafe {
            let instance = entry.create_instance(&Default::default(), Some(&callbacks))?;
            let result = create_objects(&instance, Some(&callbacks), code);
            instance.destroy_instance(Some(&callbacks));
            result
        }
    }
}

#[test]
fn each_failing_callback_is_an_error_that_leaks_nothing() {
    in_child(&[], || {
        let entry = loader::direct(manifest()).unwrap();
        let code = glsl::compute("void main() {}");
        let before = Usage::now();
        for allowed in 0..100 {
            let ledger = Ledger {
                allowed: Cell::new(allowed),
                ..Default::default()
            };
            let result = ledger.create_everything(&entry, &code);
            assert_eq!(ledger.live.get(), 0, "{allowed}: {result:?}");
            before.assert_counts_return();
            if result.is_ok() {
                assert!(allowed >= 6, "{allowed} allocations are enough");
                return;
            }
            assert_eq!(result, Err(OUT_OF_MEMORY), "{allowed}");
        }
        panic!("no number of allocations is enough");
    });
}

/// Runs `body` with this much address space beyond what is in use.
fn with_memory_cap<T>(spare_bytes: u64, body: impl FnOnce() -> T) -> T {
    let set = |rlim_cur: u64| {
        let limit = libc::rlimit {
            rlim_cur,
            rlim_max: libc::RLIM_INFINITY,
        };
        // SAFETY: the structure is valid.
        assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
    };
    set(Usage::now().mapped_bytes + spare_bytes);
    let result = body();
    set(libc::RLIM_INFINITY);
    result
}

#[test]
fn a_thread_that_cannot_start_is_an_error_that_leaks_nothing() {
    let variables = [("SCORIA_THREADS", "16"), ("MALLOC_ARENA_MAX", "1")];
    let log = in_child(&variables, || {
        let entry = loader::direct(manifest()).unwrap();
        let instance = Instance::new(entry, Default::default()).unwrap();
        let code = glsl::compute("void main() {}");
        let before = Usage::now();
        let failed = Err(vk::Result::ERROR_INITIALIZATION_FAILED);
        for (mebibytes, expected) in [(1, failed), (20, failed), (60, failed), (1000, Ok(()))] {
            // SAFETY: the instance is alive.
            let create = || unsafe { create_objects(&instance.raw, None, &code) };
            let result = with_memory_cap(mebibytes << 20, create);
            before.assert_counts_return();
            assert_eq!(result, expected, "with {mebibytes} MiB");
        }
    });
    assert!(log.contains("cannot start a thread"), "{log}");
}

#[test]
fn a_full_address_space_is_an_error_from_which_the_device_recovers() {
    const MOST_SAMPLERS: usize = 1 << 20;
    in_child(&[("MALLOC_ARENA_MAX", "1")], || {
        let gpu = gpu_without_layer(&[]);
        use_device(&gpu, 1);
        let commands = gpu.command_buffer(vk::CommandBufferLevel::PRIMARY);
        let mut samplers = Vec::with_capacity(MOST_SAMPLERS);
        // SAFETY: the structures are valid, and the samplers are destroyed once.
        with_memory_cap(8 << 20, || unsafe {
            let large = vk::MemoryAllocateInfo::default().allocation_size(1 << 28);
            assert_eq!(
                gpu.device.allocate_memory(&large, None),
                Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
            );
            let recorded = gpu.record_into(commands, &Default::default(), |cmd| {
                for _ in 0..3_000_000 {
                    cmd.barrier();
                }
            });
            assert_eq!(recorded, Err(OUT_OF_MEMORY));
            let error = loop {
                assert!(samplers.len() < MOST_SAMPLERS, "memory did not run out");
                match gpu.device.create_sampler(&Default::default(), None) {
                    Ok(sampler) => samplers.push(sampler),
                    Err(error) => break error,
                }
            };
            assert_eq!(error, OUT_OF_MEMORY);
            for &sampler in &samplers {
                gpu.device.destroy_sampler(sampler, None);
            }
        });
        use_device(&gpu, 2);
    });
}

#[test]
fn running_out_of_memory_in_a_submission_loses_the_device() {
    in_child(&[("MALLOC_ARENA_MAX", "1")], || {
        let gpu = gpu_without_layer(&[]);
        let vertex = glsl::vertex(
            "void main() { gl_Position = vec4(gl_VertexIndex % 2, gl_VertexIndex % 3 / 2, 0, 1); }",
        );
        let pass = Pass::new(&[], Some(gpu.attachment(vk::Format::D16_UNORM, [64, 64])));
        let program = gpu.program(&Graphics::new(&pass, vertex, None));
        let commands = gpu.record(|cmd| {
            cmd.render(&pass, || {
                cmd.bind(&program);
                cmd.draw(0..900_000);
            });
        });
        let fence = gpu.fence();
        let info = vk::SubmitInfo::default().command_buffers(std::slice::from_ref(&commands));
        // SAFETY: the command buffer and the fence are ready.
        let result = with_memory_cap(0, || unsafe {
            gpu.device.queue_submit(gpu.queue, &[info], fence)?;
            gpu.device.wait_for_fences(&[fence], true, u64::MAX)
        });
        assert_eq!(result, Err(vk::Result::ERROR_DEVICE_LOST));
        assert_first_message_has(&gpu, "out of memory");
        use_device(&gpu_without_layer(&[]), 3);
    });
}

#[test]
fn the_pool_follows_the_cpu_affinity() {
    let log = in_child(&[("SCORIA_LOG", "info")], || {
        // SAFETY: zeros are an empty set, and the size is its own.
        unsafe {
            let mut one: libc::cpu_set_t = std::mem::zeroed();
            libc::CPU_SET(libc::sched_getcpu() as usize, &mut one);
            assert_eq!(libc::sched_setaffinity(0, size_of_val(&one), &one), 0);
        }
        use_device(&gpu_without_layer(&[]), 4);
    });
    assert!(log.contains(", 1 thread\n"), "{log}");
}

/// From now on, this thread and its children cannot make memory executable with `mprotect`.
fn refuse_executable_memory() {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
    let step = |code: u32, operand: u32, skipped_if_false: u8| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf: skipped_if_false,
        k: operand,
    };
    let load = |offset: usize| step(BPF_LD | BPF_W | BPF_ABS, offset as u32, 0);
    let call_number = offset_of!(libc::seccomp_data, nr);
    let third_argument = offset_of!(libc::seccomp_data, args) + 2 * size_of::<u64>();
    // Each test that fails skips to the last step.
    let mut filter = [
        load(call_number),
        step(BPF_JMP | BPF_JEQ, libc::SYS_mprotect as u32, 3),
        load(third_argument),
        step(BPF_JMP | BPF_JSET, libc::PROT_EXEC as u32, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EACCES as u32, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog {
        len: filter.len() as u16,
        filter: filter.as_mut_ptr(),
    };
    // SAFETY: the kernel copies the filter.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
        assert_eq!(
            libc::prctl(
                libc::PR_SET_SECCOMP,
                libc::SECCOMP_MODE_FILTER,
                &raw const program
            ),
            0
        );
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn without_executable_memory_it_says_so_once_and_interprets() {
    let log = in_child(&[], || {
        refuse_executable_memory();
        for number in [5, 6] {
            let instance = Instance::new(crate::support::entry(), Default::default()).unwrap();
            use_device(&Gpu::new(instance, &[]).unwrap(), number);
        }
    });
    assert_eq!(
        log.matches("executable memory was refused").count(),
        1,
        "{log}"
    );
}
