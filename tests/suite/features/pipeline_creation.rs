//! Creating pipelines without compiling, from caches and from libraries, and the feedback on it.

use ash::vk::{
    GraphicsPipelineLibraryFlagsEXT as Part, PipelineCreateFlags as Flags,
    PipelineCreationFeedbackFlags as Feedback,
};

use super::harness::*;

const NO_COMPILING: Flags = Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;
const COMPILE_REQUIRED: vk::Result = vk::Result::PIPELINE_COMPILE_REQUIRED;
const SUCCESS: vk::Result = vk::Result::SUCCESS;
const NO_CACHE: vk::PipelineCache = vk::PipelineCache::null();

/// A kernel that stores its specialisation constant.
struct Kernel {
    code: glsl::Spirv,
    result: Buffer,
    program: Program,
}

impl Kernel {
    fn new(gpu: &Gpu) -> Self {
        let code = glsl::compute(
            "layout(constant_id = 0) const uint value = 1;
            layout(binding = 0) buffer B { uint result; };
            void main() { result = value; }",
        );
        let result = gpu.zeroed_words(1);
        let program = kernel_on(gpu, &code, result);
        Self {
            code,
            result,
            program,
        }
    }

    /// Makes a pipeline for each constant, with its flags and chain, and runs those that were made.
    ///
    /// Returns the call's result, and the word that each pipeline stored.
    fn create(
        &self,
        gpu: &Gpu,
        cache: vk::PipelineCache,
        requests: &[Request],
    ) -> (vk::Result, Vec<Option<u32>>) {
        let entries = [vk::SpecializationMapEntry {
            constant_id: 0,
            offset: 0,
            size: 4,
        }];
        let template = vk::SpecializationInfo::default().map_entries(&entries);
        let mut constants = Vec::new();
        for request in requests {
            constants.push(template.data(bytemuck::bytes_of(&request.value)));
        }
        let mut infos = Vec::new();
        for (request, constants) in requests.iter().zip(&constants) {
            let mut info = compute_info(gpu, &self.code, &self.program).flags(request.flags);
            info.stage = info.stage.specialization_info(constants);
            if let Some(chain) = request.chain {
                info.p_next = std::ptr::from_ref(chain).cast();
            }
            infos.push(info);
        }
        // SAFETY: the infos point only to the requests and to what this function holds.
        let created = unsafe { gpu.device.create_compute_pipelines(cache, &infos, None) };
        let (pipelines, outcome) = match created {
            Ok(pipelines) => (pipelines, SUCCESS),
            Err(failure) => failure,
        };
        let mut stored = Vec::new();
        for pipeline in pipelines {
            if pipeline == vk::Pipeline::null() {
                stored.push(None);
                continue;
            }
            run_pipeline(gpu, pipeline, &self.program);
            // SAFETY: the device is idle.
            unsafe { gpu.device.destroy_pipeline(pipeline, None) };
            stored.push(Some(self.result.read::<u32>()[0]));
        }
        (outcome, stored)
    }
}

/// One pipeline of a [`Kernel`] to make.
struct Request<'a> {
    /// The specialisation constant.
    value: u32,
    flags: Flags,
    chain: Option<&'a dyn vk::ExtendsComputePipelineCreateInfo>,
}

fn request(value: u32, flags: Flags) -> Request<'static> {
    Request {
        value,
        flags,
        chain: None,
    }
}

fn new_cache(gpu: &Gpu) -> vk::PipelineCache {
    gpu.create(
        &Default::default(),
        ash::Device::create_pipeline_cache,
        ash::Device::destroy_pipeline_cache,
    )
}

#[test]
fn a_shader_never_seen_is_not_compiled_when_that_is_forbidden() {
    let gpu = testing("VK_EXT_pipeline_creation_cache_control pipelineCreationCacheControl").gpu();
    let kernel = Kernel::new(&gpu);
    let batch = [
        request(2, Flags::empty()),
        request(3, NO_COMPILING),
        request(4, Flags::empty()),
    ];
    assert_eq!(
        kernel.create(&gpu, NO_CACHE, &batch),
        (COMPILE_REQUIRED, vec![Some(2), None, Some(4)])
    );
    let early = Flags::EARLY_RETURN_ON_FAILURE;
    let batch = [
        request(5, early),
        request(6, NO_COMPILING | early),
        request(7, Flags::empty()),
    ];
    assert_eq!(
        kernel.create(&gpu, new_cache(&gpu), &batch),
        (COMPILE_REQUIRED, vec![Some(5), None, None])
    );

    let graphics = flat_colour(&colour_pass(&gpu, RGBA8));
    let created = gpu.try_program_with(&graphics, |parts| parts.flags = NO_COMPILING);
    assert_eq!(created.err(), Some(COMPILE_REQUIRED));
}

#[test]
fn wide_flags_replace_the_narrow_ones_and_a_stage_may_hold_its_own_code() {
    use vk::PipelineCreateFlags2KHR as Wide;
    let gpu = testing("maintenance5")
        .needing("VK_KHR_maintenance5 pipelineCreationCacheControl")
        .since_layer(260)
        .gpu();
    let kernel = Kernel::new(&gpu);
    let allowing =
        vk::PipelineCreateFlags2CreateInfoKHR::default().flags(Wide::DISABLE_OPTIMIZATION);
    let forbidding =
        allowing.flags(Wide::FAIL_ON_PIPELINE_COMPILE_REQUIRED | Wide::EARLY_RETURN_ON_FAILURE);
    let batch = [
        Request {
            chain: Some(&allowing),
            ..request(2, NO_COMPILING)
        },
        Request {
            chain: Some(&forbidding),
            ..request(3, Flags::empty())
        },
        request(4, Flags::empty()),
    ];
    assert_eq!(
        kernel.create(&gpu, NO_CACHE, &batch),
        (COMPILE_REQUIRED, vec![Some(2), None, None])
    );

    let mut module = vk::ShaderModuleCreateInfo::default().code(&kernel.code);
    let mut info = compute_info(&gpu, &kernel.code, &kernel.program);
    info.stage = info
        .stage
        .module(vk::ShaderModule::null())
        .push_next(&mut module);
    run_pipeline(&gpu, compute_pipeline(&gpu, info), &kernel.program);
    assert_eq!(kernel.result.read::<u32>(), [1]);
}

#[test]
fn a_cache_spares_compiling_exactly_the_shaders_that_went_through_it() {
    let gpu = testing("pipelineCreationCacheControl").gpu();
    let kernel = Kernel::new(&gpu);
    let [cache, other] = [new_cache(&gpu), new_cache(&gpu)];
    assert_eq!(
        kernel.create(&gpu, cache, &[request(2, Flags::empty())]),
        (SUCCESS, vec![Some(2)])
    );
    let batch = [request(2, NO_COMPILING), request(3, NO_COMPILING)];
    assert_eq!(
        kernel.create(&gpu, cache, &batch),
        (COMPILE_REQUIRED, vec![Some(2), None])
    );
    assert_eq!(
        kernel.create(&gpu, other, &batch),
        (COMPILE_REQUIRED, vec![None, None])
    );
    // SAFETY: both caches belong to the device.
    unsafe { gpu.device.merge_pipeline_caches(other, &[cache]) }.unwrap();
    assert_eq!(
        kernel.create(&gpu, other, &batch),
        (COMPILE_REQUIRED, vec![Some(2), None])
    );

    let pass = colour_pass(&gpu, RGBA32F);
    let create = |flags| {
        gpu.try_program_with(&flat_colour(&pass), |parts| {
            parts.flags = flags;
            parts.cache = cache;
        })
    };
    gpu.scope(|| assert!(create(Flags::empty()).is_ok()));
    let program = create(NO_COMPILING).unwrap();
    render(&gpu, &pass, &program, |cmd| fill(cmd, &program, [3.0; 4]));
    assert_filled(&gpu, pass.colors[0], [3.0_f32; 4]);
}

#[test]
fn a_cached_shader_is_not_used_with_another_layout() {
    let gpu = testing("pipelineCreationCacheControl").gpu();
    let code =
        glsl::compute("layout(binding = 1) buffer B { uint result; }; void main() { result = 7; }");
    let cache = new_cache(&gpu);
    for length in [1, 3] {
        let result = gpu.zeroed_words(1);
        let before = vec![Resource::Storage(gpu.zeroed_words(1)); length];
        let set = gpu.descriptors(&[Resource::Array(&before), Resource::Storage(result)]);
        let program = gpu.compute_program(&code, &[set], &[]);
        let create = |flags| {
            let info = compute_info(&gpu, &code, &program).flags(flags);
            // SAFETY: `info` points to nothing but a literal.
            gpu.own_pipeline(unsafe { gpu.device.create_compute_pipelines(cache, &[info], None) })
        };
        assert_eq!(create(NO_COMPILING), Err(COMPILE_REQUIRED));
        run_pipeline(&gpu, create(Flags::empty()).unwrap(), &program);
        assert_eq!(result.read::<u32>(), [7]);
    }
}

#[test]
fn feedback_tells_a_hit_from_a_miss_and_from_a_failure() {
    let gpu = testing("VK_EXT_pipeline_creation_feedback")
        .needing("pipelineCreationCacheControl")
        .gpu();
    let kernel = Kernel::new(&gpu);
    let cache = new_cache(&gpu);
    let stale = vk::PipelineCreationFeedback {
        flags: Feedback::from_raw(7),
        duration: u64::MAX,
    };
    let feedback_after = |earlier: Option<Request<'static>>, flags| {
        let mut whole = stale;
        let mut stages = [stale];
        let info = vk::PipelineCreationFeedbackCreateInfo::default()
            .pipeline_creation_feedback(&mut whole)
            .pipeline_stage_creation_feedbacks(&mut stages);
        let mut requests: Vec<Request> = Vec::from_iter(earlier);
        requests.push(Request {
            chain: Some(&info),
            ..request(2, flags)
        });
        let start = std::time::Instant::now();
        _ = kernel.create(&gpu, cache, &requests);
        if whole.flags.contains(Feedback::VALID) {
            assert!((1..start.elapsed().as_nanos() as u64).contains(&whole.duration));
        }
        assert!(!stages[0].flags.contains(Feedback::VALID) || stages[0].duration <= whole.duration);
        whole.flags
    };
    assert_eq!(feedback_after(None, NO_COMPILING), Feedback::empty());
    let failing = request(3, NO_COMPILING | Flags::EARLY_RETURN_ON_FAILURE);
    assert_eq!(
        feedback_after(Some(failing), Flags::empty()),
        Feedback::empty()
    );
    assert_eq!(feedback_after(None, Flags::empty()), Feedback::VALID);
    assert_eq!(
        feedback_after(None, Flags::empty()),
        Feedback::VALID | Feedback::APPLICATION_PIPELINE_CACHE_HIT
    );
}

#[test]
fn libraries_link_without_compiling_and_each_brings_its_own_state() {
    let gpu =
        testing("VK_KHR_pipeline_library VK_EXT_graphics_pipeline_library graphicsPipelineLibrary")
            .needing("pipelineCreationCacheControl")
            .since_layer(261)
            .gpu();
    let mut pass = colour_pass(&gpu, RGBA32F);
    pass.clear_color = Some([10.0; 4]);
    let library = |graphics: &Graphics, part: Part, stage: vk::ShaderStageFlags| {
        let info = vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(part);
        program_with(&gpu, graphics, |parts| {
            parts.flags = if stage.is_empty() {
                Flags::LIBRARY_KHR | NO_COMPILING
            } else {
                Flags::LIBRARY_KHR
            };
            parts.next = next(&info);
            parts.stages.retain(|info| info.stage == stage);
        })
    };
    let plain = flat_colour(&pass);
    let mut other = plain.clone();
    other.state.scissor = rectangle(2, 1, 4, 5);
    other.state.blend[0] = additive_blend();
    let input = library(&plain, Part::VERTEX_INPUT_INTERFACE, Default::default());
    let fragment = library(
        &plain,
        Part::FRAGMENT_SHADER,
        vk::ShaderStageFlags::FRAGMENT,
    );
    for (geometry, output, colour) in [(&plain, &other, 11.0), (&other, &plain, 1.0)] {
        let vertex = library(
            geometry,
            Part::PRE_RASTERIZATION_SHADERS,
            vk::ShaderStageFlags::VERTEX,
        );
        let output = library(output, Part::FRAGMENT_OUTPUT_INTERFACE, Default::default());
        let handles = [&input, &vertex, &fragment, &output].map(Program::pipeline);
        let mut libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(&handles);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .flags(NO_COMPILING)
            .layout(fragment.layout);
        // SAFETY: `info` borrows everything that it points to.
        let linked = unsafe {
            gpu.device
                .create_graphics_pipelines(NO_CACHE, &[info.push_next(&mut libraries)], None)
        };
        let linked = gpu.own_pipeline(linked).unwrap();
        gpu.run(|cmd| {
            // SAFETY: the command buffer is recording.
            unsafe {
                gpu.device
                    .cmd_bind_pipeline(cmd.raw, vk::PipelineBindPoint::GRAPHICS, linked);
            }
            cmd.render(&pass, || fill(cmd, &fragment, [1.0; 4]));
        });
        let scissor = geometry.state.scissor;
        assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
            let is_drawn = contains(scissor, x, y);
            if is_drawn { [colour; 4] } else { [10.0; 4] }
        });
    }
}
