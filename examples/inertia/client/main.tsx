import { createInertiaApp, type ResolvedComponent } from '@inertiajs/react'
import { Layout } from './Layout'
import './style.css'

const pages = import.meta.glob<ResolvedComponent>('./pages/*.tsx', { import: 'default', eager: true })

void createInertiaApp({
  resolve(name) {
    const page = pages[`./pages/${name}.tsx`]
    if (!page) throw new Error(`There is no page named ${name}`)
    return page
  },
  layout: () => Layout,
})
