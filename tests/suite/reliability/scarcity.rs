//! Too little memory, too few CPUs, and no executable memory.

use std::cell::Cell;
use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;
use scoria_tests::stress::{Usage, use_device};
use scoria_tests::{Gpu, Instance, glsl, loader};

use crate::support::{gpu_without_layer, in_child, manifest};

const OUT_OF_MEMORY: vk::Result = vk::Result::ERROR_OUT_OF_HOST_MEMORY;

#[derive(Default)]
struct Ledger {
    allowed: Cell<u32>,
    live: Cell<i32>,
}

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

unsafe extern "system" fn free(ledger: *mut c_void, memory: *mut c_void) {
    // SAFETY: the user data is the ledger, and the memory came from `allocate`.
    unsafe {
        (*ledger.cast::<Ledger>())
            .live
            .update(|live| live - i32::from(!memory.is_null()));
        libc::free(memory);
    }
}

/// Creates the instance's device and some objects, and destroys whatever was created.
unsafe fn create_objects(
    instance: &ash::Instance,
    allocator: Option<&vk::AllocationCallbacks>,
    code: &[u32],
) -> VkResult<()> {
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: each object is destroyed with the callbacks that it was created with, before its parent.
    unsafe {
        let physical = instance.enumerate_physical_devices()?[0];
        let device = instance.create_device(
            physical,
            &vk::DeviceCreateInfo::default().queue_create_infos(&queues),
            allocator,
        )?;
        let memory = device.allocate_memory(
            &vk::MemoryAllocateInfo::default().allocation_size(1 << 20),
            allocator,
        );
        let module = device
            .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(code), allocator);
        let layout = device.create_pipeline_layout(&Default::default(), allocator);
        let pipeline = memory.and(module).and_then(|module| {
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let info = vk::ComputePipelineCreateInfo::default()
                .stage(stage)
                .layout(layout?);
            device
                .create_compute_pipelines(vk::PipelineCache::null(), &[info], allocator)
                .map(|all| all[0])
                .map_err(|failure| failure.1)
        });
        device.destroy_pipeline(pipeline.unwrap_or_default(), allocator);
        device.destroy_pipeline_layout(layout.unwrap_or_default(), allocator);
        device.destroy_shader_module(module.unwrap_or_default(), allocator);
        device.free_memory(memory.unwrap_or_default(), allocator);
        device.destroy_device(allocator);
        pipeline.map(drop)
    }
}

#[test]
fn each_failing_callback_is_an_error_that_leaks_nothing() {
    in_child(&[], || {
        let entry = loader::direct(manifest()).unwrap();
        let code = glsl::compute("void main() {}");
        let before = Usage::now();
        let succeeds = |&allowed: &u32| {
            let ledger = Ledger {
                allowed: Cell::new(allowed),
                ..Default::default()
            };
            let callbacks =
                vk::AllocationCallbacks::default().user_data((&raw const ledger).cast_mut().cast());
            let callbacks = callbacks
                .pfn_allocation(Some(allocate))
                .pfn_free(Some(free));
            // SAFETY: the ledger outlives the instance.
            let result = unsafe {
                entry
                    .create_instance(&Default::default(), Some(&callbacks))
                    .and_then(|instance| {
                        (
                            create_objects(&instance, Some(&callbacks), &code),
                            instance.destroy_instance(Some(&callbacks)),
                        )
                            .0
                    })
            };
            assert!(
                [Ok(()), Err(OUT_OF_MEMORY)].contains(&result) && ledger.live.get() == 0,
                "{allowed}: {result:?}"
            );
            before.assert_counts_return();
            result.is_ok()
        };
        assert!((0..100).find(succeeds) >= Some(6));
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
    (body(), set(libc::RLIM_INFINITY)).0
}

#[test]
fn a_thread_that_cannot_start_is_an_error_that_leaks_nothing() {
    let log = in_child(
        &[("SCORIA_THREADS", "16"), ("MALLOC_ARENA_MAX", "1")],
        || {
            let instance =
                Instance::new(loader::direct(manifest()).unwrap(), Default::default()).unwrap();
            let code = glsl::compute("void main() {}");
            let before = Usage::now();
            let results = [1, 20, 60, 1000].map(|mebibytes: u64| {
                // SAFETY: the instance is alive.
                let result = with_memory_cap(mebibytes << 20, || unsafe {
                    create_objects(&instance.raw, None, &code)
                });
                before.assert_counts_return();
                result
            });
            assert_eq!(
                results.map(Result::err),
                [Some(vk::Result::ERROR_INITIALIZATION_FAILED); 3]
                    .into_iter()
                    .chain([None])
                    .collect::<Vec<_>>()[..]
            );
        },
    );
    assert!(log.contains("cannot start a thread"), "{log}");
}

#[test]
fn a_full_address_space_is_an_error_from_which_the_device_recovers() {
    in_child(&[("MALLOC_ARENA_MAX", "1")], || {
        let gpu = gpu_without_layer(&[]);
        use_device(&gpu, 1);
        let commands = gpu.command_buffer(vk::CommandBufferLevel::PRIMARY);
        let mut samplers = Vec::with_capacity(1 << 20);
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
            let error = (0..1 << 20).find_map(|_| {
                gpu.device
                    .create_sampler(&Default::default(), None)
                    .map(|sampler| samplers.push(sampler))
                    .err()
            });
            assert_eq!(error, Some(OUT_OF_MEMORY));
            for &sampler in samplers.iter() {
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
        let pass =
            scoria_tests::Pass::new(&[], Some(gpu.attachment(vk::Format::D16_UNORM, [64, 64])));
        let program = gpu.program(&scoria_tests::Graphics::new(&pass, vertex, None));
        let commands =
            gpu.record(|cmd| cmd.render(&pass, || (cmd.bind(&program), cmd.draw(0..900_000)).1));
        let fence = gpu.fence();
        let info = vk::SubmitInfo::default().command_buffers(std::slice::from_ref(&commands));
        // SAFETY: the command buffer and the fence are ready.
        let result = with_memory_cap(0, || unsafe {
            gpu.device
                .queue_submit(gpu.queue, &[info], fence)
                .and_then(|()| gpu.device.wait_for_fences(&[fence], true, u64::MAX))
        });
        assert_eq!(result, Err(vk::Result::ERROR_DEVICE_LOST));
        assert!(
            gpu.instance.take_messages()[0]
                .text
                .contains("out of memory")
        );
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
    let step = |code: u32, k: u32, jf: u8| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let mut filter = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ, libc::SYS_mprotect as u32, 3),
        step(
            BPF_LD | BPF_W | BPF_ABS,
            std::mem::offset_of!(libc::seccomp_data, args) as u32 + 16,
            0,
        ),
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
            use_device(
                &Gpu::new(
                    Instance::new(crate::support::entry(), Default::default()).unwrap(),
                    &[],
                )
                .unwrap(),
                number,
            );
        }
    });
    assert_eq!(
        log.matches("executable memory was refused").count(),
        1,
        "{log}"
    );
}
