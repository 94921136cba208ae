//! Buffers in the application's own memory, which may end where a mapping does.

use ash::vk;
use scoria_tests::{Buffer, Feature, Gpu, Graphics, Pass, Resource, VertexBinding, glsl};

use crate::support::{dispatch, gpu, in_child, random_texels};

const PAGE: usize = 4096;
const BYTES: usize = 3 * PAGE;
/// So many elements are read, up to the last.
const COUNT: usize = 21;

/// A buffer that holds `contents`, between two pages that cannot be read.
fn guarded_buffer(gpu: &Gpu, contents: &[u8]) -> Buffer {
    let handle_type = vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;
    let usage = vk::BufferUsageFlags::STORAGE_BUFFER
        | vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER
        | vk::BufferUsageFlags::VERTEX_BUFFER;
    let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(handle_type);
    let info = vk::BufferCreateInfo::default()
        .size(BYTES as u64)
        .usage(usage)
        .push_next(&mut external);
    let mut buffer = gpu.buffer(contents);
    buffer.raw = gpu.create(
        &info,
        ash::Device::create_buffer,
        ash::Device::destroy_buffer,
    );
    // SAFETY: the mapping is new and is never unmapped, and the part that is written has been made writable.
    unsafe {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let start = libc::mmap(
            std::ptr::null_mut(),
            BYTES + 2 * PAGE,
            libc::PROT_NONE,
            flags,
            -1,
            0,
        )
        .byte_add(PAGE);
        assert_eq!(
            libc::mprotect(start, BYTES, libc::PROT_READ | libc::PROT_WRITE),
            0
        );
        start.cast::<u8>().copy_from(contents.as_ptr(), BYTES);
        let mut import = vk::ImportMemoryHostPointerInfoEXT::default()
            .handle_type(handle_type)
            .host_pointer(start);
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(BYTES as u64)
            .push_next(&mut import);
        let memory = gpu.create(
            &info,
            ash::Device::allocate_memory,
            ash::Device::free_memory,
        );
        gpu.device
            .bind_buffer_memory(buffer.raw, memory, 0)
            .unwrap();
    }
    buffer
}

/// An element's GLSL type, its format, its number of channels and the bytes in each.
const ELEMENTS: [(&str, vk::Format, usize, usize); 5] = [
    ("uint8_t", vk::Format::R8_UINT, 1, 1),
    ("uint16_t", vk::Format::R16_UINT, 1, 2),
    ("u8vec3", vk::Format::R8G8B8_UINT, 3, 1),
    ("u16vec3", vk::Format::R16G16B16_UINT, 3, 2),
    ("uvec3", vk::Format::R32G32B32_UINT, 3, 4),
];

/// Runs `read` on each kind of element. It is given the index of the first, and returns four words for each.
fn check(read: impl Fn(&Gpu, Buffer, (&str, vk::Format, usize, usize), usize) -> Vec<[u32; 4]>) {
    in_child(&[], || {
        let gpu = gpu(&[Feature::HostPointers, Feature::PackedStorage]);
        let contents = random_texels(BYTES as u32 / 4, 1).into_flattened();
        let buffer = guarded_buffer(&gpu, &contents);
        for element @ (name, _, channels, width) in ELEMENTS {
            let bytes = channels * width;
            let number = |bytes: &[u8]| {
                bytes
                    .iter()
                    .rfold(0, |number, &byte| number << 8 | u32::from(byte))
            };
            for first in [0, BYTES / bytes - COUNT] {
                let got = read(&gpu, buffer, element, first);
                let got: Vec<u32> = got
                    .iter()
                    .flat_map(|words| &words[..channels])
                    .copied()
                    .collect();
                let expected: Vec<u32> = contents[first * bytes..][..COUNT * bytes]
                    .chunks(width)
                    .map(number)
                    .collect();
                assert_eq!(got, expected, "{name} from {first}");
            }
        }
    });
}

fn compute(
    gpu: &Gpu,
    declaration: &str,
    value: &str,
    first: usize,
    source: Resource,
) -> Vec<[u32; 4]> {
    let shader = format!(
        "#extension GL_EXT_scalar_block_layout : require
        #extension GL_EXT_shader_8bit_storage : require
        #extension GL_EXT_shader_16bit_storage : require
        layout(local_size_x = {COUNT}) in;
        layout(binding = 0) buffer Results {{ uvec4 results[]; }};
        {declaration}
        void main() {{
            int index = int(results[0].w + gl_LocalInvocationIndex);
            results[gl_LocalInvocationIndex].xyz = {value};
        }}"
    );
    let results = gpu.buffer(&[[first as u32; 4]; COUNT]);
    dispatch(
        gpu,
        &shader,
        &[Resource::Storage(results), source],
        [1, 1, 1],
    );
    results.read()
}

#[test]
fn a_storage_buffer_is_read_to_its_last_byte_and_no_further() {
    check(|gpu, buffer, (name, _, channels, _), first| {
        let declaration =
            format!("layout(binding = 1, scalar) readonly buffer Source {{ {name} source[]; }};");
        let value = if channels == 1 {
            "uvec3(uint(source[index]))"
        } else {
            "uvec3(source[index])"
        };
        compute(gpu, &declaration, value, first, Resource::Storage(buffer))
    });
}

#[test]
fn a_texel_buffer_is_read_to_its_last_byte_and_no_further() {
    check(|gpu, buffer, (_, format, ..), first| {
        let info = vk::BufferViewCreateInfo::default()
            .buffer(buffer.raw)
            .format(format)
            .range(vk::WHOLE_SIZE);
        let view = gpu.create(
            &info,
            ash::Device::create_buffer_view,
            ash::Device::destroy_buffer_view,
        );
        let declaration = "layout(binding = 1) uniform usamplerBuffer source;";
        compute(
            gpu,
            declaration,
            "texelFetch(source, index).xyz",
            first,
            Resource::UniformTexels(view),
        )
    });
}

#[test]
fn a_vertex_buffer_is_read_to_its_last_byte_and_no_further() {
    check(|gpu, buffer, (_, format, channels, width), first| {
        let vertex = glsl::vertex(&format!(
            "layout(location = 0) in uvec4 element; layout(location = 0) flat out uvec4 passed;
            layout(push_constant) uniform First {{ int first; }};
            void main() {{
                passed = element;
                gl_PointSize = 1.0;
                gl_Position = vec4((gl_VertexIndex - first + 0.5) * 2.0 / {COUNT} - 1.0, 0.0, 0.0, 1.0);
            }}"
        ));
        let fragment = glsl::fragment(
            "layout(location = 0) flat in uvec4 passed; layout(location = 0) out uvec4 result;
            void main() { result = passed; }",
        );
        let target = gpu.attachment(vk::Format::R32G32B32A32_UINT, [COUNT as u32, 1]);
        let mut graphics = Graphics::new(&Pass::new(&[target], None), vertex, fragment);
        graphics.state.topology = vk::PrimitiveTopology::POINT_LIST;
        let stride = (channels * width) as u32;
        let rate = vk::VertexInputRate::VERTEX;
        graphics.state.vertex_bindings = vec![VertexBinding {
            stride,
            rate,
            attributes: vec![(format, 0)],
        }];
        let first = first as u32;
        gpu.run(|cmd| {
            let program = gpu.program(&graphics);
            cmd.bind(&program);
            cmd.push(&program, &first);
            cmd.vertex_buffers(&[buffer]);
            cmd.render(&graphics.pass, || cmd.draw(first..first + COUNT as u32));
        });
        gpu.read(target)
    });
}
