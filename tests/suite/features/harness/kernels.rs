//! Making and running compute pipelines.

use ash::vk;
use bytemuck::Pod;
use scoria_tests::{Buffer, Gpu, Program, Resource};

/// Runs one workgroup, and returns the `count` values of the buffer at binding 0. The `resources` follow it.
pub fn compute<T: Pod>(gpu: &Gpu, code: &[u32], count: usize, resources: &[Resource]) -> Vec<T> {
    let results = gpu.buffer(&vec![T::zeroed(); count]);
    let set = gpu.descriptors(&[&[Resource::Storage(results)], resources].concat());
    run_kernel(gpu, &gpu.compute_program(code, &[set], &[]));
    results.read()
}

/// A compute program whose only descriptor is `buffer`.
pub fn kernel_on(gpu: &Gpu, code: &[u32], buffer: Buffer) -> Program {
    let set = gpu.descriptors(&[Resource::Storage(buffer)]);
    gpu.compute_program(code, &[set], &[])
}

/// Runs one workgroup.
pub fn run_kernel(gpu: &Gpu, program: &Program) {
    gpu.run(|cmd| {
        cmd.bind(program);
        cmd.dispatch([1; 3]);
    });
}

/// Describes a compute pipeline with the layout of `program`.
pub fn compute_info(
    gpu: &Gpu,
    code: &[u32],
    program: &Program,
) -> vk::ComputePipelineCreateInfo<'static> {
    let stage = gpu.stage(vk::ShaderStageFlags::COMPUTE, code);
    vk::ComputePipelineCreateInfo::default()
        .stage(stage)
        .layout(program.layout)
}

pub fn compute_pipeline(gpu: &Gpu, info: vk::ComputePipelineCreateInfo) -> vk::Pipeline {
    // SAFETY: `info` borrows everything that it points to.
    let created = unsafe {
        gpu.device
            .create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
    };
    gpu.own_pipeline(created).expect("vkCreateComputePipelines")
}

/// Runs one workgroup of `pipeline` on the descriptors of `program`.
pub fn run_pipeline(gpu: &Gpu, pipeline: vk::Pipeline, program: &Program) {
    gpu.run(|cmd| {
        cmd.bind(program);
        // SAFETY: the command buffer is recording, and the layouts are the same.
        unsafe {
            gpu.device
                .cmd_bind_pipeline(cmd.raw, vk::PipelineBindPoint::COMPUTE, pipeline);
        }
        cmd.dispatch([1; 3]);
    });
}
