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

    fn is_dynamic(&self) -> bool {
        matches!(self, Self::DynamicUniform(..) | Self::DynamicStorage(..))
    }

    fn layout_binding(&self, binding: u32) -> vk::DescriptorSetLayoutBinding<'static> {
        let count = match self {
            Self::Array(elements) => elements.len() as u32,
            _ => 1,
        };
        let stages = match self.descriptor_type() {
            vk::DescriptorType::INPUT_ATTACHMENT => vk::ShaderStageFlags::FRAGMENT,
            _ => vk::ShaderStageFlags::ALL,
        };
        vk::DescriptorSetLayoutBinding::default()
            .binding(binding)
            .descriptor_type(self.descriptor_type())
            .descriptor_count(count)
            .stage_flags(stages)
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
        let pool = self.pool_for_one_set(&bindings);
        let layouts = [layout];
        let info = vk::DescriptorSetAllocateInfo::default()
            .descriptor_pool(pool)
            .set_layouts(&layouts);
        // SAFETY: the pool is sized for exactly this set.
        let set = unsafe { self.device.allocate_descriptor_sets(&info) }.unwrap()[0];
        for (&resource, binding) in resources.iter().zip(0..) {
            self.write_descriptor(set, binding, 0, resource);
        }
        let dynamic = resources.iter().filter(|resource| resource.is_dynamic());
        Descriptors {
            layout,
            set,
            dynamic_count: dynamic.count(),
        }
    }

    fn pool_for_one_set(&self, bindings: &[vk::DescriptorSetLayoutBinding]) -> vk::DescriptorPool {
        let sizes: Vec<_> = bindings
            .iter()
            .map(|binding| vk::DescriptorPoolSize {
                ty: binding.descriptor_type,
                descriptor_count: binding.descriptor_count,
            })
            .collect();
        let info = vk::DescriptorPoolCreateInfo::default()
            .max_sets(1)
            .pool_sizes(&sizes);
        self.create(
            &info,
            ash::Device::create_descriptor_pool,
            ash::Device::destroy_descriptor_pool,
        )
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
            self.device.update_descriptor_sets(&[write], &[]);
        };
        let update_buffer = |buffer: Buffer, range| {
            update(write.buffer_info(&[vk::DescriptorBufferInfo {
                buffer: buffer.raw,
                offset: 0,
                range,
            }]));
        };
        let update_image = |image_view, sampler| {
            update(write.image_info(&[vk::DescriptorImageInfo {
                sampler,
                image_view,
                image_layout: vk::ImageLayout::GENERAL,
            }]));
        };
        match resource {
            Resource::Uniform(buffer) | Resource::Storage(buffer) => {
                update_buffer(buffer, vk::WHOLE_SIZE);
            }
            Resource::DynamicUniform(buffer, range) | Resource::DynamicStorage(buffer, range) => {
                update_buffer(buffer, range);
            }
            Resource::UniformTexels(view) | Resource::StorageTexels(view) => {
                update(write.texel_buffer_view(&[view]));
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
