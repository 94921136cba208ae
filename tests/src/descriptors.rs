//! Descriptor sets, laid out from the resources that they hold.

use ash::vk;

use crate::{Buffer, Gpu, Image};

/// The contents of one binding.
#[derive(Clone, Copy)]
pub enum Resource<'a> {
    Uniform(Buffer),
    Storage(Buffer),
    /// A window of this many bytes, placed by a dynamic offset.
    DynamicUniform(Buffer, u64),
    DynamicStorage(Buffer, u64),
    UniformTexels(vk::BufferView),
    StorageTexels(vk::BufferView),
    Texture(Image, vk::Sampler),
    Sampler(vk::Sampler),
    SampledImage(Image),
    StorageImage(Image),
    InputAttachment(Image),
    /// An array of resources of one kind.
    Array(&'a [Resource<'a>]),
}

impl Resource<'_> {
    fn descriptor_type(&self) -> vk::DescriptorType {
        match self {
            Self::Uniform(_) => vk::DescriptorType::UNIFORM_BUFFER,
            Self::Storage(_) => vk::DescriptorType::STORAGE_BUFFER,
            Self::DynamicUniform(..) => vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC,
            Self::DynamicStorage(..) => vk::DescriptorType::STORAGE_BUFFER_DYNAMIC,
            Self::UniformTexels(_) => vk::DescriptorType::UNIFORM_TEXEL_BUFFER,
            Self::StorageTexels(_) => vk::DescriptorType::STORAGE_TEXEL_BUFFER,
            Self::Texture(..) => vk::DescriptorType::COMBINED_IMAGE_SAMPLER,
            Self::Sampler(_) => vk::DescriptorType::SAMPLER,
            Self::SampledImage(_) => vk::DescriptorType::SAMPLED_IMAGE,
            Self::StorageImage(_) => vk::DescriptorType::STORAGE_IMAGE,
            Self::InputAttachment(_) => vk::DescriptorType::INPUT_ATTACHMENT,
            Self::Array(elements) => elements[0].descriptor_type(),
        }
    }

    fn layout_binding(&self, binding: u32) -> vk::DescriptorSetLayoutBinding<'static> {
        let is_input = self.descriptor_type() == vk::DescriptorType::INPUT_ATTACHMENT;
        vk::DescriptorSetLayoutBinding::default()
            .binding(binding)
            .descriptor_type(self.descriptor_type())
            .descriptor_count(if let Self::Array(elements) = self {
                elements.len() as u32
            } else {
                1
            })
            .stage_flags(if is_input {
                vk::ShaderStageFlags::FRAGMENT
            } else {
                vk::ShaderStageFlags::ALL
            })
    }
}

#[derive(Clone, Copy)]
pub struct Descriptors {
    pub layout: vk::DescriptorSetLayout,
    pub set: vk::DescriptorSet,
    /// How many dynamic offsets it is bound with.
    pub dynamic_count: usize,
}

impl Gpu {
    /// A set with `resources[n]` at binding `n`.
    pub fn descriptors(&self, resources: &[Resource]) -> Descriptors {
        let bindings: Vec<_> = resources
            .iter()
            .zip(0..)
            .map(|(resource, n)| resource.layout_binding(n))
            .collect();
        let layout = self.create(
            &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
            ash::Device::create_descriptor_set_layout,
            ash::Device::destroy_descriptor_set_layout,
        );
        let sizes: Vec<_> = bindings
            .iter()
            .map(|binding| vk::DescriptorPoolSize {
                ty: binding.descriptor_type,
                descriptor_count: binding.descriptor_count,
            })
            .collect();
        let pool = self.create(
            &vk::DescriptorPoolCreateInfo::default()
                .max_sets(1)
                .pool_sizes(&sizes),
            ash::Device::create_descriptor_pool,
            ash::Device::destroy_descriptor_pool,
        );
        let layouts = [layout];
        let info = vk::DescriptorSetAllocateInfo::default()
            .descriptor_pool(pool)
            .set_layouts(&layouts);
        // SAFETY: the pool is sized for exactly this set.
        let set = unsafe { self.device.allocate_descriptor_sets(&info) }.unwrap()[0];
        for (&resource, binding) in resources.iter().zip(0..) {
            self.write_descriptor(set, binding, 0, resource);
        }
        let is_dynamic = |resource: &&Resource| {
            matches!(
                resource,
                Resource::DynamicUniform(..) | Resource::DynamicStorage(..)
            )
        };
        Descriptors {
            layout,
            set,
            dynamic_count: resources.iter().filter(is_dynamic).count(),
        }
    }

    pub fn write_descriptor(
        &self,
        set: vk::DescriptorSet,
        binding: u32,
        element: u32,
        resource: Resource,
    ) {
        let write = vk::WriteDescriptorSet::default()
            .dst_set(set)
            .dst_binding(binding)
            .dst_array_element(element)
            .descriptor_type(resource.descriptor_type());
        // SAFETY: `write` borrows the one info that it points to.
        let update = |write: vk::WriteDescriptorSet| unsafe {
            self.device.update_descriptor_sets(&[write], &[])
        };
        let update_buffer = |buffer: Buffer, range| {
            update(write.buffer_info(&[vk::DescriptorBufferInfo {
                buffer: buffer.raw,
                offset: 0,
                range,
            }]));
        };
        let update_image = |image_view, sampler| {
            let image_layout = vk::ImageLayout::GENERAL;
            update(write.image_info(&[vk::DescriptorImageInfo {
                sampler,
                image_view,
                image_layout,
            }]));
        };
        match resource {
            Resource::Uniform(buffer) | Resource::Storage(buffer) => {
                update_buffer(buffer, vk::WHOLE_SIZE)
            }
            Resource::DynamicUniform(buffer, range) | Resource::DynamicStorage(buffer, range) => {
                update_buffer(buffer, range);
            }
            Resource::UniformTexels(view) | Resource::StorageTexels(view) => {
                update(write.texel_buffer_view(&[view]))
            }
            Resource::Texture(image, sampler) => update_image(image.view, sampler),
            Resource::Sampler(sampler) => update_image(vk::ImageView::null(), sampler),
            Resource::SampledImage(image)
            | Resource::StorageImage(image)
            | Resource::InputAttachment(image) => {
                update_image(image.view, vk::Sampler::null());
            }
            Resource::Array(elements) => {
                for (&resource, n) in elements.iter().zip(element..) {
                    self.write_descriptor(set, binding, n, resource);
                }
            }
        }
    }
}
