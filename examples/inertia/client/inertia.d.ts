import '@inertiajs/core'

declare module '@inertiajs/core' {
  interface InertiaConfig {
    sharedPageProps: { appName: string }
    flashDataType: { notice?: string }
  }
}
