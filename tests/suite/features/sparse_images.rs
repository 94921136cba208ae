//! Images whose blocks are bound one by one, and shaders that ask whether a texel is there.

use ash::vk::ImageCreateFlags as Flags;

use super::harness::*;

/// The standard block of a 2D image with 32-bit texels.
const BLOCK: u32 = 128;

struct SparseImage<'a> {
    gpu: &'a Gpu,
    image: Image,
    requirements: vk::MemoryRequirements,
    /// Empty without sparse residency.
    aspects: Vec<vk::SparseImageMemoryRequirements>,
}

impl<'a> SparseImage<'a> {
    fn new(gpu: &'a Gpu, desc: ImageDesc) -> Self {
        let mut info = desc.create_info();
        if desc.format == Format::R64_UINT {
            // Atomics need only storage, and devices seldom sample this format.
            info.usage &= !vk::ImageUsageFlags::SAMPLED;
        }
        let raw = gpu.create(&info, ash::Device::create_image, ash::Device::destroy_image);
        // SAFETY: the image belongs to the device.
        let requirements = unsafe { gpu.device.get_image_memory_requirements(raw) };
        // SAFETY: likewise.
        let aspects = unsafe { gpu.device.get_image_sparse_memory_requirements(raw) };
        let image = gpu.view_of(raw, desc);
        Self {
            gpu,
            image,
            requirements,
            aspects,
        }
    }

    fn block_extent(&self) -> [u32; 3] {
        let extent = self.aspects[0].format_properties.image_granularity;
        [extent.width, extent.height, extent.depth]
    }

    fn bind_block_to(&self, level: u32, block: [u32; 3], memory: vk::DeviceMemory) {
        let [width, height, depth] = self.block_extent();
        let subresource = vk::ImageSubresource::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .mip_level(level);
        let offset = vk::Offset3D {
            x: (block[0] * width) as i32,
            y: (block[1] * height) as i32,
            z: (block[2] * depth) as i32,
        };
        let whole = self.image.desc.extent(level);
        let extent = vk::Extent3D {
            width: width.min(whole.width),
            height: height.min(whole.height),
            depth: depth.min(whole.depth),
        };
        let binds = [vk::SparseImageMemoryBind::default()
            .subresource(subresource)
            .offset(offset)
            .extent(extent)
            .memory(memory)];
        let images = [vk::SparseImageMemoryBindInfo::default()
            .image(self.image.raw)
            .binds(&binds)];
        bind_sparse(self.gpu, vk::BindSparseInfo::default().image_binds(&images));
    }

    /// Gives a block memory of its own.
    fn bind_block(&self, level: u32, block: [u32; 3]) -> vk::DeviceMemory {
        let memory = pages_for(self.gpu, self.requirements, 1);
        self.bind_block_to(level, block, memory);
        memory
    }

    /// Gives each page of these bytes memory of its own.
    fn bind_bytes(&self, start: u64, size: u64) {
        let page = self.requirements.alignment;
        let mut binds = Vec::new();
        for offset in (start..start + size).step_by(page as usize) {
            let bind = vk::SparseMemoryBind::default()
                .resource_offset(offset)
                .size(page)
                .memory(pages_for(self.gpu, self.requirements, 1));
            binds.push(bind);
        }
        let images = [vk::SparseImageOpaqueMemoryBindInfo::default()
            .image(self.image.raw)
            .binds(&binds)];
        bind_sparse(
            self.gpu,
            vk::BindSparseInfo::default().image_opaque_binds(&images),
        );
    }

    /// Puts the image in the layout that the client library expects.
    fn ready(&self) -> Image {
        self.gpu
            .run(|cmd| cmd.transition(self.image, vk::ImageLayout::UNDEFINED, GENERAL));
        self.image
    }
}

fn resident(format: Format, size: [u32; 2]) -> ImageDesc {
    ImageDesc {
        usage: vk::ImageUsageFlags::STORAGE,
        flags: Flags::SPARSE_BINDING | Flags::SPARSE_RESIDENCY,
        ..ImageDesc::texture(format, size)
    }
}

fn counting(count: u32) -> Vec<u32> {
    Vec::from_iter(1..=count)
}

/// Two blocks by two, of which the top right and the bottom left are bound. Each of their texels holds 7.
fn chequered(gpu: &Gpu) -> SparseImage<'_> {
    let sparse = SparseImage::new(gpu, resident(Format::R32_UINT, [2 * BLOCK; 2]));
    assert_eq!(sparse.block_extent(), [BLOCK, BLOCK, 1]);
    let image = sparse.ready();
    for [x, y] in [[1, 0], [0, 1]] {
        sparse.bind_block(0, [x, y, 0]);
        let mut region = ImageDesc {
            size: [BLOCK; 2],
            ..image.desc
        }
        .copy_region(0);
        region.image_offset.x = (x * BLOCK) as i32;
        region.image_offset.y = (y * BLOCK) as i32;
        gpu.run(|cmd| {
            cmd.copy_to_image(
                gpu.buffer(&vec![7_u32; (BLOCK * BLOCK) as usize]),
                image,
                region,
            );
        });
    }
    sparse
}

/// Evaluates a `uint` at each of the four texels `p` around the centre of a [`chequered`] image.
fn around_centre(gpu: &Gpu, image: Image, expression: &str) -> Vec<u32> {
    let code = glsl::compute(&format!(
        "#extension GL_ARB_sparse_texture2 : enable
        layout(local_size_x = 2, local_size_y = 2) in;
        layout(binding = 0) buffer Results {{ uint results[]; }};
        layout(binding = 1) uniform usampler2D sampled;
        layout(binding = 2, r32ui) uniform uimage2D stored;
        void main() {{
            ivec2 p = ivec2(gl_LocalInvocationID.xy) + {BLOCK} - 1;
            vec2 uv = (vec2(p) + 0.5) / vec2(textureSize(sampled, 0));
            uvec4 texel;
            results[gl_LocalInvocationIndex] = {expression};
        }}"
    ));
    let sampler = gpu.sampler(&Default::default());
    compute(
        gpu,
        &code,
        4,
        &[
            Resource::Texture(image, sampler),
            Resource::StorageImage(image),
        ],
    )
}

#[test]
fn an_image_may_be_bound_to_scattered_pages() {
    let gpu = testing("sparseBinding").gpu();
    let desc = ImageDesc {
        flags: Flags::SPARSE_BINDING,
        ..ImageDesc::texture(Format::R32_UINT, [300, 200])
    };
    let sparse = SparseImage::new(&gpu, desc);
    sparse.bind_bytes(0, sparse.requirements.size);
    let image = sparse.ready();
    let texels = counting(300 * 200);
    gpu.upload(image, 0, &texels);
    assert!(gpu.read::<u32>(image) == texels);
}

#[test]
fn the_blocks_and_the_tail_of_a_mipmapped_image_keep_their_texels() {
    let gpu = testing("sparseResidencyImage2D")
        .needing("sparseBinding")
        .gpu();
    let desc = ImageDesc {
        levels: 9,
        ..resident(Format::R32_UINT, [2 * BLOCK; 2])
    };
    let sparse = SparseImage::new(&gpu, desc);
    let tail = sparse.aspects[0];
    for level in 0..tail.image_mip_tail_first_lod {
        for (x, y) in pixels([desc.extent(level).width.div_ceil(BLOCK); 2]) {
            sparse.bind_block(level, [x, y, 0]);
        }
    }
    if tail.image_mip_tail_first_lod < desc.levels {
        sparse.bind_bytes(tail.image_mip_tail_offset, tail.image_mip_tail_size);
    }
    let image = sparse.ready();
    let texels_of = |level: u32| {
        let count = desc.extent(level).width.pow(2);
        Vec::from_iter((0..count).map(|index| index * 16 + level))
    };
    for level in 0..desc.levels {
        gpu.upload(image, level, &texels_of(level));
    }
    for level in 0..desc.levels {
        let got = gpu.read_region::<u32>(image, desc.copy_region(level));
        assert!(got == texels_of(level), "level {level}");
    }
}

#[test]
fn a_volume_works_with_only_some_of_its_blocks() {
    let gpu = testing("sparseResidencyImage3D")
        .needing("sparseBinding")
        .gpu();
    let desc = ImageDesc {
        layers: 32,
        view_type: vk::ImageViewType::TYPE_3D,
        ..resident(Format::R32_UINT, [64, 64])
    };
    let sparse = SparseImage::new(&gpu, desc);
    assert_eq!(sparse.block_extent(), [32, 32, 16]);
    let bound = [[1, 0, 0], [0, 1, 1], [1, 1, 1]];
    for block in bound {
        sparse.bind_block(0, block);
    }
    let image = sparse.ready();
    let source = "layout(local_size_x = 64) in;
        layout(binding = 0, r32ui) uniform uimage3D volume;
        void main() {
            uvec3 p = gl_GlobalInvocationID;
            imageStore(volume, ivec3(p), uvec4(p.x + 64 * (p.y + 64 * p.z)));
        }";
    dispatch(&gpu, source, &[Resource::StorageImage(image)], [1, 64, 32]);
    for (texel, index) in gpu.read::<u32>(image).into_iter().zip(0..) {
        let block = [
            index % 64 / 32,
            index / 64 % 64 / 32,
            index / (64 * 64) / 16,
        ];
        if bound.contains(&block) {
            assert_eq!(texel, index);
        }
    }
}

#[test]
fn a_draw_reaches_the_bound_blocks_of_an_attachment() {
    let gpu = testing("sparseResidencyImage2D")
        .needing("sparseBinding")
        .gpu();
    let desc = ImageDesc {
        usage: vk::ImageUsageFlags::COLOR_ATTACHMENT,
        ..resident(Format::R32_SFLOAT, [2 * BLOCK; 2])
    };
    let sparse = SparseImage::new(&gpu, desc);
    sparse.bind_block(0, [0, 0, 0]);
    sparse.bind_block(0, [1, 1, 0]);
    let image = sparse.ready();
    let source =
        "void main() { result = vec4(floor(gl_FragCoord.x) + 256.0 * floor(gl_FragCoord.y)); }";
    draw(&gpu, &full_screen(&Pass::new(&[image], None), source), 3);
    for ((x, y), texel) in pixels(desc.size).zip(gpu.read::<f32>(image)) {
        if x / BLOCK == y / BLOCK {
            assert_eq!(texel, (x + 256 * y) as f32);
        }
    }
}

#[test]
fn images_that_share_a_block_see_the_same_texels() {
    let gpu = testing("sparseResidencyAliased")
        .needing("sparseBinding sparseResidencyImage2D")
        .gpu();
    let mut desc = resident(Format::R32_UINT, [2 * BLOCK, BLOCK]);
    desc.flags |= Flags::SPARSE_ALIASED;
    let first = SparseImage::new(&gpu, desc);
    let second = SparseImage::new(&gpu, desc);
    for x in 0..2 {
        let memory = first.bind_block(0, [x, 0, 0]);
        second.bind_block_to(0, [1 - x, 0, 0], memory);
    }
    let swapped = second.ready();
    gpu.upload(first.ready(), 0, &counting(2 * BLOCK * BLOCK));
    assert_pixels(&gpu.read::<u32>(swapped), desc.size, |x, y| {
        1 + (x ^ BLOCK) + 2 * BLOCK * y
    });
}

#[test]
fn a_shader_learns_which_texels_are_resident() {
    let gpu = testing("shaderResourceResidency")
        .needing("sparseBinding sparseResidencyImage2D")
        .gpu();
    let sparse = chequered(&gpu);
    let residency = |access: &str| {
        let expression = format!("sparseTexelsResidentARB({access}) ? texel.x : 100");
        around_centre(&gpu, sparse.image, &expression)
    };
    let fetch = "sparseTexelFetchARB(sampled, p, 0, texel)";
    for access in [
        fetch,
        "sparseTextureLodARB(sampled, uv, 0.0, texel)",
        "sparseImageLoadARB(stored, p, texel)",
    ] {
        assert_eq!(residency(access), [100, 7, 7, 100], "{access}");
    }
    // A gather is resident only if all four of its texels are.
    let inside =
        "sparseTextureGatherARB(sampled, (vec2(gl_LocalInvocationID.xy) + 0.5) / 2.0, texel)";
    assert_eq!(residency(inside), [100, 7, 7, 100]);
    assert_eq!(
        residency("sparseTextureGatherARB(sampled, vec2(0.5), texel)"),
        [100; 4]
    );

    sparse.bind_block_to(0, [1, 0, 0], vk::DeviceMemory::null());
    assert_eq!(residency(fetch), [100, 100, 7, 100]);
}

#[test]
fn an_unbound_block_reads_as_zero() {
    let gpu = testing("")
        .needing("sparseResidencyImage2D sparseBinding")
        .without_layer()
        .gpu();
    let sparse = chequered(&gpu);
    sparse.bind_block_to(0, [0, 1, 0], vk::DeviceMemory::null());
    let image = sparse.image;
    for access in [
        "texelFetch(sampled, p, 0).x",
        "textureLod(sampled, uv, 0.0).x",
        "imageLoad(stored, p).x",
    ] {
        assert_eq!(around_centre(&gpu, image, access), [0, 7, 0, 0], "{access}");
    }
    assert_pixels(&gpu.read::<u32>(image), image.desc.size, |x, y| {
        if x >= BLOCK && y < BLOCK { 7 } else { 0 }
    });
}

/// Clears an image with one bound block, runs `statements` 64 times on the texels `p` and `q` in it, and reads those.
fn after_atomics<T: bytemuck::Pod>(
    gpu: &Gpu,
    format: Format,
    declaration: &str,
    statements: &str,
) -> [T; 2] {
    let sparse = SparseImage::new(gpu, resident(format, [2 * BLOCK, BLOCK]));
    sparse.bind_block(0, [1, 0, 0]);
    let image = sparse.ready();
    gpu.upload(image, 0, &vec![T::zeroed(); (2 * BLOCK * BLOCK) as usize]);
    let source = format!(
        "{declaration}
        layout(local_size_x = 16) in;
        void main() {{
            ivec2 p = ivec2({BLOCK}, 0);
            ivec2 q = p + ivec2(1, 0);
            {statements}
        }}"
    );
    dispatch(gpu, &source, &[Resource::StorageImage(image)], [4, 1, 1]);
    let texels = gpu.read::<T>(image);
    [texels[BLOCK as usize], texels[BLOCK as usize + 1]]
}

#[test]
fn wide_atomics_work_on_a_sparse_image() {
    let gpu = testing("sparseImageInt64Atomics")
        .needing("sparseBinding sparseResidencyImage2D shaderInt64 VK_EXT_shader_image_atomic_int64 shaderImageInt64Atomics")
        .gpu();
    let declaration = "#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
        #extension GL_EXT_shader_image_int64 : require
        layout(binding = 0, r64ui) uniform u64image2D image;";
    let statements = "imageAtomicAdd(image, p, 0x180000000ul);
        imageAtomicOr(image, q, 1ul << gl_GlobalInvocationID.x);";
    let texels = after_atomics::<u64>(&gpu, Format::R64_UINT, declaration, statements);
    assert_eq!(texels, [64 * 0x1_8000_0000, u64::MAX]);
}

#[test]
fn float_atomics_work_on_a_sparse_image() {
    let gpu = testing("sparseImageFloat32Atomics sparseImageFloat32AtomicAdd")
        .needing("sparseBinding sparseResidencyImage2D VK_EXT_shader_atomic_float shaderImageFloat32Atomics shaderImageFloat32AtomicAdd")
        .gpu();
    let declaration = "#extension GL_EXT_shader_atomic_float : require
        layout(binding = 0, r32f) uniform image2D image;";
    // Only the first exchange finds the zero.
    let statements = "imageAtomicAdd(image, p, imageAtomicExchange(image, q, 0.25));";
    let texels = after_atomics::<f32>(&gpu, Format::R32_SFLOAT, declaration, statements);
    assert_eq!(texels, [63.0 * 0.25, 0.25]);
}
