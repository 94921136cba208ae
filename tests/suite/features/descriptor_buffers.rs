//! Descriptors that the application keeps in its own buffers.

use ash::vk::{DescriptorSetLayoutCreateFlags as SetFlags, DescriptorType as Type};

use super::harness::*;

/// Room for any set here, and a multiple of any alignment that a device may ask for.
const SET_BYTES: u64 = 2048;

/// The bindings of set 1. Set 0 has only the results.
const INPUTS: [Type; 4] = [
    Type::STORAGE_BUFFER,
    Type::UNIFORM_BUFFER,
    Type::COMBINED_IMAGE_SAMPLER,
    Type::STORAGE_IMAGE,
];

/// Appends what it reads from set 1 to the results, and writes to the storage buffer and the storage image.
const KERNEL: &str =
    "layout(set = 0, binding = 0) buffer Results { uvec4 count; uvec4 results[]; };
    layout(set = 1, binding = 0) buffer Stored { uint stored; };
    layout(set = 1, binding = 1) uniform Given { uint given; };
    layout(set = 1, binding = 2) uniform usampler2D sampled;
    layout(set = 1, binding = 3, r32ui) uniform uimage2D image;
    void main() {
        uint texel = textureLod(sampled, vec2(0.75, 0.5), 0.0).x;
        results[count.x++] = uvec4(stored, given, texel, imageLoad(image, ivec2(0)).x);
        stored += 100;
        imageStore(image, ivec2(0), uvec4(100));
    }";

/// The resources of set 1, from which the kernel reads `first` and the three numbers after it.
struct Inputs {
    stored: Buffer,
    given: Buffer,
    sampled: Image,
    image: Image,
}

impl Inputs {
    fn new(gpu: &Gpu, first: u32) -> Self {
        Self {
            stored: addressed(gpu, &[first]),
            given: addressed(gpu, &[first + 1, 0, 0, 0]),
            sampled: storage_image(gpu, Format::R32_UINT, [2, 1], &[0, first + 2]),
            image: storage_image(gpu, Format::R32_UINT, [1, 1], &[first + 3]),
        }
    }

    fn written(&self, gpu: &Gpu) -> [u32; 2] {
        [self.stored.read::<u32>()[0], gpu.read::<u32>(self.image)[0]]
    }
}

struct Rig<'a> {
    gpu: &'a Gpu,
    commands: ext::descriptor_buffer::Device,
    properties: vk::PhysicalDeviceDescriptorBufferPropertiesEXT<'static>,
    sets: [vk::DescriptorSetLayout; 2],
    layout: vk::PipelineLayout,
    pipeline: vk::Pipeline,
    results: Buffer,
    /// The layout that descriptors of images name.
    image_layout: vk::ImageLayout,
}

impl<'a> Rig<'a> {
    fn new(gpu: &'a Gpu, flags_of_results: SetFlags) -> Self {
        let in_buffer = SetFlags::DESCRIPTOR_BUFFER_EXT;
        let sets = [
            set_layout_of(gpu, in_buffer | flags_of_results, &[Type::STORAGE_BUFFER]),
            set_layout_of(gpu, in_buffer, &INPUTS),
        ];
        let layout = layout_of_sets(gpu, &sets);
        let pipeline = kernel_with(gpu, &glsl::compute(KERNEL), layout, |info| {
            info.flags = vk::PipelineCreateFlags::DESCRIPTOR_BUFFER_EXT;
        });
        Self {
            gpu,
            commands: commands_of(gpu, ext::descriptor_buffer::Device::new),
            properties: gpu.instance.extended_properties(),
            sets,
            layout,
            pipeline,
            results: addressed(gpu, &[[0_u32; 4]; 16]),
            image_layout: GENERAL,
        }
    }

    fn descriptor(&self, ty: Type, data: vk::DescriptorDataEXT) -> Vec<u8> {
        let size = match ty {
            Type::STORAGE_BUFFER => self.properties.storage_buffer_descriptor_size,
            Type::UNIFORM_BUFFER => self.properties.uniform_buffer_descriptor_size,
            Type::STORAGE_IMAGE => self.properties.storage_image_descriptor_size,
            _ => self.properties.combined_image_sampler_descriptor_size,
        };
        let mut bytes = vec![0; size];
        let info = vk::DescriptorGetInfoEXT::default().ty(ty).data(data);
        // SAFETY: the callers' data is of this type, and outlives the call.
        unsafe { self.commands.get_descriptor(&info, &mut bytes) };
        bytes
    }

    fn of_buffer(&self, ty: Type, buffer: Buffer) -> Vec<u8> {
        let info = vk::DescriptorAddressInfoEXT::default()
            .address(self.gpu.address(buffer))
            .range(buffer.size);
        // Every kind of buffer has the same pointer in the union.
        self.descriptor(
            ty,
            vk::DescriptorDataEXT {
                p_storage_buffer: &raw const info,
            },
        )
    }

    fn of_image(&self, ty: Type, image: Image) -> Vec<u8> {
        let info = vk::DescriptorImageInfo {
            sampler: self.gpu.sampler(&Default::default()),
            image_view: image.view,
            image_layout: self.image_layout,
        };
        self.descriptor(
            ty,
            vk::DescriptorDataEXT {
                p_storage_image: &raw const info,
            },
        )
    }

    /// The bytes of a set with `descriptors[n]` at binding `n`.
    fn lay_out(&self, set: usize, descriptors: &[Vec<u8>]) -> Vec<u8> {
        let layout = self.sets[set];
        // SAFETY: the layout is made for descriptor buffers.
        let size = unsafe { self.commands.get_descriptor_set_layout_size(layout) };
        assert!(size <= SET_BYTES);
        let mut bytes = vec![0; SET_BYTES as usize];
        for (descriptor, binding) in descriptors.iter().zip(0..) {
            // SAFETY: the layout has this binding.
            let offset = unsafe {
                self.commands
                    .get_descriptor_set_layout_binding_offset(layout, binding)
            };
            bytes[offset as usize..][..descriptor.len()].copy_from_slice(descriptor);
        }
        bytes
    }

    fn set_of_results(&self) -> Vec<u8> {
        self.lay_out(0, &[self.of_buffer(Type::STORAGE_BUFFER, self.results)])
    }

    fn descriptors_of(&self, inputs: &Inputs) -> [Vec<u8>; 4] {
        [
            self.of_buffer(INPUTS[0], inputs.stored),
            self.of_buffer(INPUTS[1], inputs.given),
            self.of_image(INPUTS[2], inputs.sampled),
            self.of_image(INPUTS[3], inputs.image),
        ]
    }

    fn set_of(&self, inputs: &Inputs) -> Vec<u8> {
        self.lay_out(1, &self.descriptors_of(inputs))
    }

    /// Binds the pipeline, and a new descriptor buffer that holds `sets` one after another.
    fn bind(&self, cmd: &Recorder, sets: &[Vec<u8>]) -> Buffer {
        use vk::BufferUsageFlags as Usage;
        let usage = Usage::RESOURCE_DESCRIPTOR_BUFFER_EXT
            | Usage::SAMPLER_DESCRIPTOR_BUFFER_EXT
            | Usage::SHADER_DEVICE_ADDRESS;
        let buffer = self.gpu.buffer_for(usage, &sets.concat());
        let info = vk::DescriptorBufferBindingInfoEXT::default()
            .address(self.gpu.address(buffer))
            .usage(usage);
        // SAFETY: the command buffer is recording.
        unsafe { self.commands.cmd_bind_descriptor_buffers(cmd.raw, &[info]) };
        bind_kernel(cmd, self.pipeline);
        buffer
    }

    fn place(&self, cmd: &Recorder, set: u32, offset: u64) {
        // SAFETY: the command buffer is recording.
        unsafe {
            self.commands.cmd_set_descriptor_buffer_offsets(
                cmd.raw,
                COMPUTE,
                self.layout,
                set,
                &[0],
                &[offset],
            );
        }
    }

    /// Runs the kernel with set 1 at each of `offsets`, in a buffer in which `sets` follow set 0.
    fn run(&self, sets: &[Vec<u8>], offsets: &[u64]) {
        let all = [&[self.set_of_results()], sets].concat();
        self.gpu.run(|cmd| {
            self.bind(cmd, &all);
            self.place(cmd, 0, 0);
            for &offset in offsets {
                self.place(cmd, 1, offset);
                cmd.dispatch([1; 3]);
            }
        });
    }

    fn results(&self) -> Vec<[u32; 4]> {
        let all = self.results.read::<[u32; 4]>();
        let count = all[0][0] as usize;
        all[1..=count].to_vec()
    }
}

#[test]
fn an_offset_chooses_a_set_in_the_buffer() {
    let gpu = testing("VK_EXT_descriptor_buffer descriptorBuffer")
        .needing("bufferDeviceAddress")
        .since_layer(250)
        .gpu();
    let rig = Rig::new(&gpu, SetFlags::empty());
    let first = Inputs::new(&gpu, 10);
    let second = Inputs::new(&gpu, 20);
    rig.run(
        &[rig.set_of(&first), rig.set_of(&second)],
        &[2 * SET_BYTES, SET_BYTES],
    );
    assert_eq!(rig.results(), [[20, 21, 22, 23], [10, 11, 12, 13]]);
    assert_eq!(first.written(&gpu), [110, 100]);
    assert_eq!(second.written(&gpu), [120, 100]);
}

#[test]
fn descriptors_may_be_copied_by_the_device_between_dispatches() {
    let gpu = testing("descriptorBuffer")
        .needing("VK_EXT_descriptor_buffer bufferDeviceAddress")
        .since_layer(250)
        .gpu();
    let rig = Rig::new(&gpu, SetFlags::empty());
    let sets = [rig.set_of_results(), rig.set_of(&Inputs::new(&gpu, 10))];
    let replacement = gpu.buffer(&rig.set_of(&Inputs::new(&gpu, 20)));
    gpu.run(|cmd| {
        let buffer = rig.bind(cmd, &sets);
        rig.place(cmd, 0, 0);
        rig.place(cmd, 1, SET_BYTES);
        cmd.dispatch([1; 3]);
        cmd.copy_buffer(replacement, 0..SET_BYTES, buffer, SET_BYTES);
        cmd.dispatch([1; 3]);
    });
    assert_eq!(rig.results(), [[10, 11, 12, 13], [20, 21, 22, 23]]);
}

#[test]
fn the_layout_in_a_descriptor_of_an_image_does_not_matter() {
    let gpu = testing("descriptorBufferImageLayoutIgnored")
        .needing("VK_EXT_descriptor_buffer descriptorBuffer bufferDeviceAddress")
        .since_layer(250)
        .gpu();
    let mut rig = Rig::new(&gpu, SetFlags::empty());
    rig.image_layout = vk::ImageLayout::TRANSFER_DST_OPTIMAL;
    rig.run(&[rig.set_of(&Inputs::new(&gpu, 10))], &[SET_BYTES]);
    assert_eq!(rig.results(), [[10, 11, 12, 13]]);
}

#[test]
fn a_pushed_set_works_beside_one_in_a_buffer() {
    let gpu = testing("descriptorBufferPushDescriptors")
        .needing(
            "VK_EXT_descriptor_buffer descriptorBuffer bufferDeviceAddress VK_KHR_push_descriptor",
        )
        .since_layer(250)
        .gpu();
    let rig = Rig::new(&gpu, SetFlags::PUSH_DESCRIPTOR_KHR);
    assert_eq!(rig.properties.bufferless_push_descriptors, vk::TRUE);
    let pushing = commands_of(&gpu, khr::push_descriptor::Device::new);
    let sets = [rig.set_of(&Inputs::new(&gpu, 10))];
    let results = whole_buffer(rig.results.raw);
    let write = vk::WriteDescriptorSet::default()
        .descriptor_type(Type::STORAGE_BUFFER)
        .buffer_info(&results);
    gpu.run(|cmd| {
        rig.bind(cmd, &sets);
        rig.place(cmd, 1, 0);
        // SAFETY: the command buffer is recording, and set 0 is for pushing.
        unsafe { pushing.cmd_push_descriptor_set(cmd.raw, COMPUTE, rig.layout, 0, &[write]) };
        cmd.dispatch([1; 3]);
    });
    assert_eq!(rig.results(), [[10, 11, 12, 13]]);
}

fn gpu_for_misuse() -> Gpu {
    testing("")
        .needing("descriptorBuffer VK_EXT_descriptor_buffer bufferDeviceAddress")
        .without_layer()
        .gpu()
}

#[test]
fn an_offset_beyond_the_buffer_touches_nothing() {
    let gpu = gpu_for_misuse();
    let rig = Rig::new(&gpu, SetFlags::empty());
    let inputs = Inputs::new(&gpu, 10);
    // The last two would name the good set if they were cut to 32 bits, or to 63.
    let offsets = [
        2 * SET_BYTES,
        1 << 30,
        SET_BYTES.wrapping_neg(),
        (1 << 32) + SET_BYTES,
        (1 << 63) + SET_BYTES,
    ];
    rig.run(&[rig.set_of(&inputs)], &offsets);
    assert_eq!(rig.results(), [[0; 4]; 5]);
    assert_eq!(inputs.written(&gpu), [10, 13]);
}

#[test]
fn bytes_that_are_no_descriptor_touch_nothing() {
    let gpu = gpu_for_misuse();
    let rig = Rig::new(&gpu, SetFlags::empty());
    let inputs = Inputs::new(&gpu, 10);
    let words = SET_BYTES as u32 / 4;
    let mut of_wrong_kinds = rig.descriptors_of(&inputs);
    of_wrong_kinds.rotate_left(2);
    let sets = [
        vec![0; SET_BYTES as usize],
        vec![0xff; SET_BYTES as usize],
        Vec::from_iter((0..words).flat_map(u32::to_le_bytes)),
        random_texels(words, 1).concat(),
        rig.lay_out(1, &of_wrong_kinds),
    ];
    rig.run(&sets, &[1, 2, 3, 4, 5].map(|set| set * SET_BYTES));
    assert_eq!(rig.results(), [[0; 4]; 5]);
    assert_eq!(inputs.written(&gpu), [10, 13]);
    assert_eq!(inputs.given.read::<u32>(), [11, 0, 0, 0]);
    assert_eq!(gpu.read::<u32>(inputs.sampled), [0, 12]);
}
